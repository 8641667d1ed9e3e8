"""The page of a validation on the station game."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.patches import Patch

from physiostate.models.validation import HEADER, Comparison, score_rows, verdict
from physiostate.recording import Recording
from physiostate.reports.figures import GREY, INK, embed, new_figure, state_colours
from physiostate.reports.page import render
from physiostate.reports.task import task_view

_SHADE = 0.35


def render_validation(
    subject: str,
    recording: Recording,
    comparisons: Mapping[str, Comparison],
    champion: str,
    warnings: Sequence[str],
    simulated: bool,
) -> str:
    counts = {name: comparison.counts for name, comparison in comparisons.items()}
    return render(
        "validation.html",
        title=f"Validation: {subject}",
        simulated=simulated,
        verdict=verdict(counts, champion),
        warnings=warnings,
        header=HEADER,
        rows=score_rows(counts, champion),
        overlay=_overlay(comparisons),
        task=task_view(recording),
    )


def _overlay(comparisons: Mapping[str, Comparison]) -> str:
    states = {each.predicted for found in comparisons.values() for each in found.decisions if each.predicted}
    colours = state_colours(sorted(states))
    with new_figure(0.8 + 1.5 * len(comparisons)) as figure:
        panels = figure.subplots(len(comparisons), sharex=True, squeeze=False)[:, 0]
        for axes, (name, found) in zip(panels, comparisons.items(), strict=True):
            minutes = np.array([(each.start_s + each.end_s) / 120 for each in found.decisions])
            step = np.diff(minutes).min()
            for state, colour in colours.items():
                own = minutes[[each.predicted == state for each in found.decisions]]
                axes.broken_barh(
                    [(minute - step / 2, step) for minute in own],
                    (0, 1),
                    transform=axes.get_xaxis_transform(),
                    color=colour,
                    alpha=_SHADE,
                    linewidth=0,
                )
            breaks = np.flatnonzero(np.diff(minutes) > 1.5 * step) + 1
            axes.plot(*(np.insert(x, breaks, np.nan) for x in (minutes, found.centred_difficulty)), color=INK)
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.set(title=f"{name}: F1 {found.counts.f1:.2f}", ylabel="difficulty")
        panels[-1].set_xlabel("time, min")
        keys = [Patch(color=colour, alpha=_SHADE, label=state) for state, colour in colours.items()]
        figure.legend(handles=keys, loc="outside upper right", ncols=len(keys))
        return embed(figure)
