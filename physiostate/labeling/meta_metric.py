"""The meta-metric: how fast the body is changing, window by window.

After Platonov 2023: a few metrics are differentiated, smoothed with a cubic Savitzky-Golay filter, and
summed. docs/methods/labeling.md lists what the thesis leaves open and how it is settled here.
"""

from dataclasses import dataclass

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
MIN_COVERAGE = 0.5  # of the windows; a metric with less would be mostly interpolation
MEANINGS = {feature.name: feature.meaning for feature in FEATURES}


@dataclass(frozen=True, eq=False)
class MetaMetric:
    """On an even grid of window centres. ``levels`` is time x metric, in units of each metric's noise."""

    times_s: Floats
    values: Floats
    levels: Floats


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


def meta_metric(centres_s: Floats, metrics: pd.DataFrame, settings: LabelSettings) -> MetaMetric:
    """Needs one metric or more, and more than ``ORDER + 1`` windows in order of time."""
    step_s = float(np.median(np.diff(centres_s)))
    times_s = centres_s[0] + step_s * np.arange(round((centres_s[-1] - centres_s[0]) / step_s) + 1)
    rates, levels = [], []
    for name, column in metrics.items():
        known = column.notna().to_numpy()
        values = np.interp(times_s, centres_s[known], column[known])
        width_s = settings.wide_smoothing_s if name in ERRATIC_METRICS else settings.narrow_smoothing_s
        width = min(max(round(width_s / step_s), ORDER + 2), len(times_s))
        level = savgol_filter(values, width, ORDER)
        noise = max(float(np.std(values - level)), 1e-3)
        change = np.gradient(values, step_s / 60)
        rates.append(np.abs(savgol_filter(change, width, ORDER, mode="mirror")) / noise)
        levels.append(level / noise)
    return MetaMetric(times_s, np.sum(rates, axis=0), np.column_stack(levels))


def _one_beat_source(windows: pd.DataFrame) -> pd.DataFrame:
    """The rhythm from the source that covers the most windows, so that a change of source is no peak."""
    tables = [rhythm_from(windows, source) for source in ("ecg", "rr", "ppg")]
    return max(tables, key=lambda table: table["heart_rate_bpm"].count())
