"""How the T wave changes from beat to beat: the entropy portrait and the codogram.

After Fainzilberg 2022 (doi:10.15407/csc.2022.01.044), with our own window and kind of entropy:
the Shannon entropy of the shapes of three successive values (rise, fall, peak or trough), which needs no
bins and sees alternans. Areas are comparable with each other, but not with published ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, QhullError
from scipy.special import entr

from physiostate.features.portrait.filters import slope
from physiostate.recording import Floats

ENTROPY_WINDOW = 30  # beats
FEWEST_FOR_ENTROPY = 2 * ENTROPY_WINDOW
_ENTROPY_SLOPE_BEATS = 9


def without_spikes(series: Floats) -> Floats:
    """A ratio of slopes explodes where noise flattens a limb: pull such values in to the far fences."""
    if not series.size:
        return series
    low, high = np.quantile(series, (0.25, 0.75))
    return series.clip(low - 3 * (high - low), high + 3 * (high - low))


@dataclass(frozen=True, eq=False)
class EntropyPortrait:
    """A sliding window's entropy, in per cent of the first window's, against its change per beat."""

    level: Floats
    change: Floats
    hull: Floats  # the corners, as rows of level and change
    area: float


def entropy_portrait(series: Floats) -> EntropyPortrait | None:
    """None if the first window has no entropy to compare the others with."""
    falls = np.diff(series) < 0
    shapes = 2 * falls[:-1] + falls[1:]
    totals = np.cumsum(np.append(-1, shapes)[:, None] == np.arange(4), axis=0)
    entropy = entr((totals[ENTROPY_WINDOW:] - totals[:-ENTROPY_WINDOW]) / ENTROPY_WINDOW).sum(axis=1)
    if not entropy[0]:
        return None
    level = 100 * entropy / entropy[0]
    points = np.column_stack([level, slope(level, 1.0, _ENTROPY_SLOPE_BEATS)])
    try:
        hull = ConvexHull(points)
    except QhullError:  # all points lie on one line
        return EntropyPortrait(level, points[:, 1], points[:1], 0.0)
    return EntropyPortrait(level, points[:, 1], points[hull.vertices], float(hull.volume))


def codogram(beta_t: Floats, rr_s: Floats) -> str:
    """A letter for each step between neighbouring beats that both have both values.

    a: both rose or stayed; b: beta_T fell; c: the interval fell; d: both fell.
    """
    symmetry, interval = np.diff(beta_t), np.diff(rr_s)
    codes = ((symmetry < 0) + 2 * (interval < 0))[np.isfinite(symmetry + interval)]
    return "".join("abcd"[code] for code in codes)
