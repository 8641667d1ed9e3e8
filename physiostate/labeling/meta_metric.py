"""The meta-metric: how fast the body is changing, window by window.

After Platonov 2023: a few metrics are differentiated, smoothed with a cubic Savitzky-Golay filter, and
summed. docs/methods/labeling.md lists what the thesis leaves open and how it is settled here.
"""

import numpy as np
import pandas as pd
from scipy.signal import savgol_filter

from physiostate.features.catalog import FEATURES, rhythm_from
from physiostate.recording import Floats
from physiostate.settings.labels import LabelSettings

COMMON_METRICS = ("heart_rate_bpm", "stress_index")
OWN_METRICS = {"monotony": ("gsr_sd_us",), "active": (), "tension": ("pulse_delay_ms",)}
ERRATIC_METRICS = ("stress_index", "gsr_sd_us")  # one odd beat or skin response moves them
ORDER = 3
MIN_WINDOWS = ORDER + 2  # the narrowest filter that smooths at all
MIN_COVERAGE = 0.5  # of the windows; a metric with less would be mostly interpolation
MIN_NOISE = 1e-3  # of a logarithm; keeps rounding errors in a constant metric from becoming peaks
MEANINGS = {feature.name: feature.meaning for feature in FEATURES}


def choose_metrics(windows: pd.DataFrame, state: str) -> tuple[pd.DataFrame, list[str]]:
    """The logarithms of the state's usable metrics, and a sentence for each departure from the recipe."""
    fallbacks = []
    if (own := OWN_METRICS.get(state.strip().lower())) is None:
        fallbacks.append(f"The state {state!r} has no published recipe; that of 'active' was used.")
    metrics = _one_beat_source(windows)[[*COMMON_METRICS, *(own or ())]].astype(float)
    metrics = np.log(metrics.where(np.isfinite(metrics) & (metrics > 0)))
    scarce = [name for name in metrics if metrics[name].notna().mean() < MIN_COVERAGE]
    if scarce:
        meanings = "; ".join(MEANINGS[name] for name in scarce)
        fallbacks.append(f"Left out of the meta-metric, being missing in most windows: {meanings}.")
    return metrics.drop(columns=scarce), fallbacks


def meta_metric(centres_s: Floats, metrics: pd.DataFrame, settings: LabelSettings) -> Floats:
    """The summed rates of change, each in SDs of its metric's own scatter per minute.

    Needs at least one metric and ``MIN_WINDOWS`` windows. Missing values and windows are interpolated.
    """
    step_s = float(np.median(np.diff(centres_s)))
    grid_s = centres_s[0] + step_s * np.arange(round((centres_s[-1] - centres_s[0]) / step_s) + 1)
    total = np.zeros(len(grid_s))
    for name, column in metrics.items():
        known_s, known = centres_s[column.notna()], column.dropna().to_numpy()
        values = np.interp(grid_s, known_s, known)
        width_s = settings.wide_smoothing_s if name in ERRATIC_METRICS else settings.narrow_smoothing_s
        width = max(min(round(width_s / step_s), len(grid_s) - 1) | 1, MIN_WINDOWS)  # | 1 makes it odd
        trend = np.interp(known_s, grid_s, savgol_filter(values, width, ORDER))
        change_per_min = savgol_filter(np.gradient(values, step_s / 60), width, ORDER, mode="mirror")
        total += np.abs(change_per_min) / max(float(np.std(known - trend)), MIN_NOISE)
    return np.interp(centres_s, grid_s, total)


def _one_beat_source(windows: pd.DataFrame) -> pd.DataFrame:
    """The rhythm from the source that covers the most windows, so that a change of source is no peak."""
    tables = [rhythm_from(windows, source) for source in ("ecg", "rr", "ppg")]
    return max(tables, key=lambda table: table["heart_rate_bpm"].count())
