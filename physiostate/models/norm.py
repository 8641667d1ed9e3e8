"""The personal norm: whether a new result lies among a person's earlier ones.

After Fainzilberg 2022 (doi:10.15407/csc.2022.01.044): the reference is the past result with the least total
distance, S is the mean distance between past results, and a new result within lambda S of the reference is
the personal norm. The paper leaves the distance open. Here it is the root mean square, over the indicators
that both results have, of their difference in units of the person's own spread.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from physiostate.features.typical import find_reference
from physiostate.recording import Floats

PERSONAL_NORM, ATTENTION = "personal norm", "attention"
FEWEST_RESULTS = 3
TOLERANCE = 1.5  # lambda
# A few results, or several from one sitting, understate how much a person varies.
LEAST_RELATIVE_SPREAD = 0.05
LEAST_MEAN_DISTANCE = 1.0

Values = Mapping[str, float | None]  # indicators by name; None or NaN where one is missing


@dataclass(frozen=True)
class Norm:
    """A new result against earlier ones. Without a verdict, ``reason`` says why."""

    verdict: str | None
    earlier_results: int
    reason: str = ""
    distance: float = np.nan  # of the new result from the reference
    limit: float = np.nan  # lambda S
    reference: Mapping[str, float] = field(default_factory=dict)
    deviations: Mapping[str, float] = field(default_factory=dict)  # in spreads, signed, the largest first


def judge_norm(
    earlier: Sequence[Values],
    new: Values,
    least_spreads: Mapping[str, float] | None = None,
    tolerance: float = TOLERANCE,
) -> Norm:
    """Call ``new`` the personal norm or worth attention.

    ``least_spreads`` gives, for any indicator, the change that means nothing. One that can be near zero
    needs it; for the others it defaults to 5 % of the usual value.
    """
    if len(earlier) < FEWEST_RESULTS:
        return Norm(None, len(earlier), f"it needs {FEWEST_RESULTS} earlier results and has {len(earlier)}")
    table = np.array([[result.get(name) for name in new] for result in (*earlier, new)], dtype=float)
    usable = np.isfinite(table[-1]) & (np.isfinite(table[:-1]).sum(axis=0) >= FEWEST_RESULTS)
    if not usable.any():
        return Norm(None, len(earlier), f"no indicator of this result is in {FEWEST_RESULTS} earlier ones")
    names = [name for name, use in zip(new, usable, strict=True) if use]
    past, latest = table[:-1, usable], table[-1, usable]
    past = past[np.isfinite(past).any(axis=1)]
    usual = np.nanmedian(past, axis=0)
    floors = [
        (least_spreads or {}).get(name, LEAST_RELATIVE_SPREAD * abs(value))
        for name, value in zip(names, usual, strict=True)
    ]
    spreads = np.maximum(_spreads(past), floors).clip(np.finfo(float).eps)

    between = _root_mean_square((past[:, None] - past) / spreads)
    mean_distance = float(np.nanmean(between[np.triu_indices(len(past), 1)]))
    reference = past[find_reference(np.nan_to_num(between, nan=mean_distance))]
    reference = np.where(np.isfinite(reference), reference, usual)
    deviations = (latest - reference) / spreads
    distance = float(_root_mean_square(deviations))
    limit = tolerance * max(mean_distance, LEAST_MEAN_DISTANCE)
    return Norm(
        PERSONAL_NORM if distance <= limit else ATTENTION,
        len(earlier),
        distance=distance,
        limit=limit,
        reference=dict(zip(names, reference.tolist(), strict=True)),
        deviations={names[i]: float(deviations[i]) for i in np.argsort(-np.abs(deviations))},
    )


def _spreads(past: Floats) -> Floats:
    """Each column's SD, from the mean absolute deviation, which one odd result inflates less."""
    deviations = np.abs(past - np.nanmedian(past, axis=0))
    return np.sqrt(np.pi / 2) * np.nansum(deviations, axis=0) / (np.isfinite(past).sum(axis=0) - 1)


def _root_mean_square(differences: Floats) -> Floats:
    """Over the last axis, without its missing values; NaN where all are missing."""
    counts = np.isfinite(differences).sum(axis=-1)
    return np.sqrt(np.nansum(differences**2, axis=-1) / np.where(counts, counts, np.nan))
