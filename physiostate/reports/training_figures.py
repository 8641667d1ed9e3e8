"""The figures of one person's part of the training report, each as a PNG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from physiostate.labeling import Labeling
from physiostate.models.states.inputs import CATALOG
from physiostate.models.states.model import Decision
from physiostate.models.states.scores import Score, accuracy_by_coverage, balancing_weights
from physiostate.recording import Floats, Indices
from physiostate.reports.figures import BLUE, FAINT, GREY, INK, RED, new_figure, state_colours, to_png

_UNCERTAIN_ALPHA = 0.35
_COVERAGES = np.linspace(0.1, 1, 19).tolist()
_MOST_LABELINGS = 12


@dataclass(frozen=True, eq=False)
class SpanView:
    """One row of the cohort. ``decisions`` is by model, and empty for a baseline."""

    title: str
    use: str
    state: str
    windows: pd.DataFrame
    labeling: Labeling | None
    decisions: Mapping[str, list[Decision]]
    notes: tuple[str, ...]
    task: Mapping[str, str]


def meta_metrics(spans: Sequence[SpanView], classes: Sequence[str]) -> bytes | None:
    drawn = [
        (span, span.labeling) for span in spans if span.labeling and span.labeling.meta_metric is not None
    ]
    if not drawn:
        return None
    drawn, colours = drawn[-_MOST_LABELINGS:], state_colours(classes)
    rows = -(-len(drawn) // 3)
    with new_figure(2.1 * rows) as figure:
        for place, (span, labeling) in enumerate(drawn, start=1):
            axes = figure.add_subplot(rows, min(3, len(drawn)), place)
            minutes = (span.windows["start_s"] + span.windows["end_s"]) / 120
            first_s, last_s = labeling.stretch_s
            axes.axvspan(first_s / 60, last_s / 60, color=colours.get(span.state, GREY), alpha=0.2, lw=0)
            axes.plot(minutes, np.asarray(labeling.meta_metric), color=INK)
            peaks = np.array(labeling.peaks_s) / 60
            axes.plot(peaks, np.interp(peaks, minutes, np.asarray(labeling.meta_metric)), "v", color=RED)
            axes.set(title=_short(span.title, 40), xlabel="minutes", ylim=(0, None))
        figure.axes[0].set_ylabel("meta-metric")
        return to_png(figure)


def timelines(spans: Sequence[SpanView], classes: Sequence[str], step_s: float) -> bytes | None:
    """A panel for training rows and one for test rows, each with its spans laid end to end."""
    groups = {
        use: [span for span in spans if span.use == use and len(span.windows)] for use in ("train", "test")
    }
    groups = {use: group for use, group in groups.items() if group}
    if not groups:
        return None
    colours, names = state_colours(classes), list(next(iter(groups.values()))[0].decisions)
    titles = {"train": "Training rows (the models have seen these)", "test": "Test rows"}
    with new_figure(0.4 + len(groups) * (0.8 + 0.22 * (len(names) + 1))) as figure:
        for axes, (use, group) in zip(
            figure.subplots(len(groups), squeeze=False)[:, 0], groups.items(), strict=True
        ):
            strips = np.hstack([_strips(span, colours) for span in group])
            extent = (0, strips.shape[1] * step_s / 60, len(strips) - 0.5, -0.5)
            axes.imshow(strips, aspect="auto", interpolation="nearest", extent=extent)
            for edge in np.cumsum([len(span.windows) for span in group])[:-1]:
                axes.axvline(edge * step_s / 60, color="white", lw=3)
            for line in range(len(names)):
                axes.axhline(line + 0.5, color="white", lw=5 if line == 0 else 2)
            axes.set_yticks(range(len(strips)), ["label", *names])
            axes.set(title=titles[use], xlabel="minutes of windows, row after row")
        handles = [Patch(color=colour, label=_short(state, 24)) for state, colour in colours.items()]
        handles.append(Patch(color=FAINT, label="no label or no signal"))
        figure.legend(handles=handles, loc="outside upper right", ncols=min(6, len(handles)))
        return to_png(figure)


def _strips(span: SpanView, colours: Mapping[str, str]) -> Floats:
    keep = span.labeling.keep if span.labeling else np.ones(len(span.windows), dtype=bool)
    strips = [[to_rgba(colours.get(span.state, FAINT) if kept else FAINT) for kept in keep]]
    for decisions in span.decisions.values():
        strips.append(
            [
                to_rgba(colours[each.predicted], _UNCERTAIN_ALPHA if each.uncertain else 1)
                if each.predicted
                else to_rgba(FAINT)
                for each in decisions
            ]
        )
    return np.array(strips)


def confusions(scores: Mapping[str, Score], classes: Sequence[str]) -> bytes | None:
    if not scores:
        return None
    labels = [_short(state, 10) for state in classes]
    with new_figure(1.6 + 0.3 * len(classes)) as figure:
        panels = figure.subplots(1, len(scores), sharey=True, squeeze=False)[0]
        for axes, (name, score) in zip(panels, scores.items(), strict=True):
            counts = np.array(score.confusion)
            shares = counts / counts.sum(axis=1, keepdims=True).clip(1)
            axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
            for (row, column), count in np.ndenumerate(counts):
                colour = "white" if shares[row, column] > 0.55 else INK
                axes.text(column, row, str(count), ha="center", va="center", color=colour)
            axes.set_xticks(range(len(labels)), labels, rotation=20)
            axes.set_yticks(range(len(labels)), labels)
            axes.set(title=f"{name}: {score.balanced_accuracy:.2f}", xlabel="predicted")
        panels[0].set_ylabel("true")
        return to_png(figure)


def confidence(labels: Indices, answers: Floats) -> bytes | None:
    answered = np.isfinite(answers[:, 0])
    if not answered.any():
        return None
    labels, answers, chance = labels[answered], answers[answered], 1 / answers.shape[1]
    sureness, right, weights = (
        answers.max(axis=1),
        answers.argmax(axis=1) == labels,
        balancing_weights(labels),
    )
    with new_figure(2.4) as figure:
        coverage, reliability = figure.subplots(1, 2)
        coverage.plot(_COVERAGES, accuracy_by_coverage(sureness, right, weights, _COVERAGES), color=BLUE)
        coverage.axhline(chance, color=GREY, ls=":")
        coverage.set(xlabel="share of windows answered, most confident first", ylabel="accuracy")
        fifths = [part for part in np.array_split(np.argsort(sureness), 5) if part.size]
        means = (
            [np.average(each[part], weights=weights[part]) for part in fifths] for each in (sureness, right)
        )
        reliability.plot([chance, 1], [chance, 1], color=GREY, ls=":")
        reliability.plot(*means, "o-", color=BLUE)
        reliability.set(xlabel="confidence, in fifths of the windows")
        for axes in (coverage, reliability):
            axes.set_ylim(-0.03, 1.03)
        return to_png(figure)


def importances(shares: pd.DataFrame) -> bytes | None:
    """``shares`` has a row for each feature and a column for each model."""
    if shares.empty:
        return None
    with new_figure(0.8 + 0.2 * len(shares)) as figure:
        panels = figure.subplots(1, shares.shape[1], sharex=True, sharey=True, squeeze=False)[0]
        for axes, name in zip(panels, shares, strict=True):
            axes.barh([CATALOG[feature].meaning for feature in shares.index], shares[name], color=BLUE)
            axes.set_title(name)
        panels[0].invert_yaxis()
        return to_png(figure)


def correlogram(values: pd.DataFrame) -> bytes | None:
    values = values.loc[:, values.std() > 0]  # a borrowed feature may have no own values
    if len(values) < 3 or values.empty:
        return None
    side_in = 2.2 + 0.25 * values.shape[1]
    with new_figure(side_in, side_in + 1) as figure:
        axes: Axes = figure.subplots()
        image = axes.imshow(values.corr(), cmap="RdBu_r", vmin=-1, vmax=1)
        axes.set_xticks(
            range(values.shape[1]), values.columns, rotation=45, ha="right", rotation_mode="anchor"
        )
        axes.set_yticks(range(values.shape[1]), values.columns)
        figure.colorbar(image, shrink=0.8, label="correlation")
        return to_png(figure)


def _short(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 1]}…"
