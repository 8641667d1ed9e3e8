"""Choosing the one stable stretch of a training span that gets its label (Platonov 2023)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from physiostate.labeling.meta_metric import ORDER, choose_metrics, meta_metric
from physiostate.recording import Flags, Floats
from physiostate.settings.labels import LabelSettings


@dataclass(frozen=True, eq=False)
class Labeling:
    """``keep`` and ``meta_metric`` have one entry per window. Times are on the windows' clock."""

    keep: Flags
    meta_metric: Floats | None
    peaks_s: tuple[float, ...]
    stretch_s: tuple[float, float]
    fallbacks: tuple[str, ...]


def label_span(windows: pd.DataFrame, state: str, settings: LabelSettings) -> Labeling:
    """Which of one training span's windows, given in order of time, carry ``state``."""
    if windows.empty:
        return Labeling(np.zeros(0, dtype=bool), None, (), (0.0, 0.0), ())
    starts_s, ends_s = windows["start_s"].to_numpy(float), windows["end_s"].to_numpy(float)
    centres_s = (starts_s + ends_s) / 2
    whole = float(starts_s[0]), float(ends_s[-1])
    if len(windows) <= ORDER + 1 or whole[1] - whole[0] < settings.auto_from_s:
        return Labeling(np.ones(len(windows), dtype=bool), None, (), whole, ())
    inner = whole[0] + settings.skip_start_s, whole[1] - settings.skip_end_s
    metrics, fallbacks = choose_metrics(windows, state)
    if metrics.empty:
        return Labeling((centres_s >= inner[0]) & (centres_s <= inner[1]), None, (), inner, tuple(fallbacks))
    meta = meta_metric(centres_s, metrics, settings)
    peaks_s = meta.times_s[find_peaks(meta.values, prominence=np.median(meta.values))[0]]
    peaks = tuple(float(time_s) for time_s in peaks_s if inner[0] < time_s < inner[1])
    stretch = max(pairwise((inner[0], *peaks, inner[1])), key=lambda pair: pair[1] - pair[0])
    keep = (centres_s >= stretch[0]) & (centres_s <= stretch[1])
    return Labeling(keep, np.interp(centres_s, meta.times_s, meta.values), peaks, stretch, tuple(fallbacks))
