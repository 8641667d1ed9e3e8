"""The page that ``analyze`` writes for one recording."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from physiostate.features.catalog import FEATURES
from physiostate.features.summary import Summary
from physiostate.recording import WAVEFORMS, Recording
from physiostate.reports.figures import GREY, INK, SIGNAL_COLOURS, embed, new_figure
from physiostate.reports.page import render
from physiostate.reports.task import task_view

_EXCERPT_S = 10.0


def render_analysis(
    name: str,
    recording: Recording,
    summary: Summary,
    windows: pd.DataFrame,
    beats: pd.DataFrame,
    warnings: Sequence[str],
) -> str:
    features = [
        (
            feature.meaning,
            feature.name,
            *(f"{value:.4g}" for value in values.quantile([0.5, 0.1, 0.9])),
            len(values),
        )
        for feature in FEATURES
        if len(values := windows[feature.name].dropna())
    ]
    return render(
        "analysis.html",
        title=name,
        simulated=recording.simulated,
        recording=recording,
        summary=summary,
        warnings=warnings,
        excerpt=_excerpt(recording, beats),
        course=_course(windows, beats) if len(windows) > 1 else None,
        features=features,
        task=task_view(recording),
    )


def _excerpt(recording: Recording, beats: pd.DataFrame) -> str | None:
    """Ten seconds of each waveform from the middle of its samples, with the beats marked."""
    names = [name for name in WAVEFORMS if name in recording.signals and recording.signals[name].times_s.size]
    if not names:
        return None
    times_s = recording.signals[names[0]].times_s
    start_s = max(recording.start_s, times_s[times_s.size // 2] - _EXCERPT_S / 2)
    shown = beats[beats["time_s"].between(start_s, start_s + _EXCERPT_S)]
    with new_figure(0.5 + 1.3 * len(names)) as figure:
        panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        for axes, name in zip(panels, names, strict=True):
            signal = recording.signals[name].span(start_s, start_s + _EXCERPT_S)
            axes.plot(signal.times_s, signal.values, color=SIGNAL_COLOURS[name], linewidth=0.9)
            axes.set_ylabel(", ".join(filter(None, (name.upper(), signal.unit))))
            if len(own := shown[shown["source"] == name]) and signal.times_s.size:
                heights = np.interp(own["time_s"], signal.times_s, signal.values)
                fill = np.where(own["normal"], INK, "white")
                axes.scatter(own["time_s"], heights, s=18, c=fill, edgecolors=INK, zorder=3)
        panels[-1].set_xlabel("time, s")
        return embed(figure)


def _course(windows: pd.DataFrame, beats: pd.DataFrame) -> str:
    """Heart rate, variability, skin conductance and quality, at the middle of each window."""
    minutes = (windows["start_s"] + windows["end_s"]) / 120
    rows = {"heart_rate_bpm": "heart rate, bpm", "rmssd_ms": "RMSSD, ms", "gsr_level_us": "GSR level"}
    rows = {column: label for column, label in rows.items() if windows[column].notna().any()}
    with new_figure(0.5 + 1.4 * (len(rows) + 1)) as figure:
        *panels, quality = figure.subplots(len(rows) + 1, sharex=True, squeeze=False)[:, 0]
        for axes, (column, label) in zip(panels, rows.items(), strict=True):
            if column == "heart_rate_bpm":
                sound = (
                    beats["normal"] & beats["normal"].shift() & (beats["source"] == beats["source"].shift())
                )
                rate = (60 / beats["time_s"].diff())[sound]
                axes.plot(beats["time_s"][sound] / 60, rate, ".", color=GREY, markersize=1.5, alpha=0.4)
                axes.set_ylim(
                    min(rate.quantile(0.01), windows[column].min()) - 3,
                    max(rate.quantile(0.99), windows[column].max()) + 3,
                )
            axes.plot(minutes, windows[column], ".", color=INK, markersize=3)
            axes.set_ylabel(label)
        for name in WAVEFORMS:
            quality.plot(
                minutes,
                100 * windows[f"{name}_quality"],
                ".",
                color=SIGNAL_COLOURS[name],
                label=name.upper(),
                markersize=3,
            )
        quality.set(ylabel="clean share, %", xlabel="time, min", ylim=(-5, 105))
        quality.legend(loc="center left", bbox_to_anchor=(1, 0.5), markerscale=3)
        return embed(figure)
