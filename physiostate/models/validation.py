"""Decisions scored against the difficulty of another task (Platonov 2023, section 5.3).

Difficulty is smoothed and its mean subtracted; above zero counts as active wakefulness.
The thesis names no smoother. Here it is the mean over each window, the very span that a decision describes.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass

import numpy as np

from physiostate.models.states.model import Decision
from physiostate.recording import Flags, Floats

ACTIVE = "active"
HEADER = ("model", "TP", "TN", "FP", "FN", "F1", "F1 if always active")
CLEAR_LEAD = 0.1  # in F1. A game holds some 15 windows that do not overlap, so less is one or two of them
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Counts:
    """Windows, with ``active`` as the positive answer."""

    tp: int
    tn: int
    fp: int
    fn: int

    @classmethod
    def of(cls, truth: Flags, answers: Flags) -> "Counts":
        cells = (truth & answers, ~truth & ~answers, ~truth & answers, truth & ~answers)
        return cls(*(int(cell.sum()) for cell in cells))

    @property
    def f1(self) -> float:
        return 2 * self.tp / total if (total := 2 * self.tp + self.fp + self.fn) else math.nan

    @property
    def always_active(self) -> "Counts":
        """What answering ``active`` to the same windows would give."""
        return Counts(self.tp + self.fn, 0, self.tn + self.fp, 0)


@dataclass(frozen=True, eq=False)
class Comparison:
    """One model beside the difficulty. A window with no decision is in no count."""

    decisions: Sequence[Decision]
    centred_difficulty: Floats
    counts: Counts

    @property
    def unanswered(self) -> int:
        return sum(decision.predicted is None for decision in self.decisions)


def mean_difficulty(times_s: Floats, levels: Floats, starts_s: Floats, ends_s: Floats) -> Floats:
    """The mean over each window of a level that holds from each of its times to the next."""
    edges_s = np.append(times_s, max(times_s[-1], ends_s.max()))
    area = np.append(0.0, np.cumsum(levels * np.diff(edges_s)))
    return (np.interp(ends_s, edges_s, area) - np.interp(starts_s, edges_s, area)) / (ends_s - starts_s)


def compare(decisions: Sequence[Decision], times_s: Floats, levels: Floats) -> Comparison:
    starts_s, ends_s = np.array([(decision.start_s, decision.end_s) for decision in decisions]).T
    smooth = mean_difficulty(times_s, levels, starts_s, ends_s)
    centred = smooth - smooth.mean()
    answered = np.array([decision.predicted is not None for decision in decisions])
    active = np.array([decision.predicted == ACTIVE for decision in decisions])
    return Comparison(decisions, centred, Counts.of(centred[answered] > _ROUNDING, active[answered]))


def verdict(counts: Mapping[str, Counts], champion: str) -> str:
    """The champion against the answer that needs no sensors, in a sentence."""
    own = counts[champion]
    trivial = own.always_active.f1
    outcome = "beats" if own.f1 >= trivial + CLEAR_LEAD else "does not clearly beat"
    return (
        f"With F1 {own.f1:.2f} the champion, {champion}, {outcome} always answering “active” ({trivial:.2f})."
    )


def score_rows(counts: Mapping[str, Counts], champion: str | None = None) -> list[list[str]]:
    """A line under ``HEADER`` for each model."""
    return [
        [
            f"{name} *" if name == champion else name,
            *map(str, astuple(own)),
            *("–" if math.isnan(f1) else f"{f1:.2f}" for f1 in (own.f1, own.always_active.f1)),
        ]
        for name, own in counts.items()
    ]
