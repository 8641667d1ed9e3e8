"""The indicators by name, and how common each pattern is among healthy people."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from physiostate.models.adaptation.patterns import Pattern

ClassPercent = Mapping[str, tuple[float, ...]]  # per indicator, the share of people in classes 1 to 5


@dataclass(frozen=True)
class Indicator:
    label: str
    unit: str = ""
    aliases: tuple[str, ...] = ()
    published_percent: tuple[float, ...] | None = None  # young healthy volunteers, Fainzilberg 2015


INDICATORS = {
    "heart_rate_bpm": Indicator("heart rate", "bpm", ("hr", "pulse", "чсс"), (80, 0, 17.5, 2.5, 0)),
    "beta_t": Indicator("T symmetry", "", ("βt",), (82.5, 0, 15, 2.5, 0)),
    "sdnn_ms": Indicator("SDNN", "ms", (), (52.5, 20, 5, 22.5, 0)),
    "lf_hf": Indicator("LF/HF", "", (), (15, 55, 12.5, 17.5, 0)),
    "rr_cv_percent": Indicator("CV", "%", ("cv_percent",)),
    "amo_percent": Indicator("AMo", "%"),
    "stress_index": Indicator("Baevsky index", "", ("si", "ин")),
    "rr_mode_ms": Indicator("RR mode", "ms", ("mo", "mode"), (2.5, 80, 5, 12.5, 0)),
    "beta_t_sd": Indicator("SD of T symmetry", "", ("sd of beta_t",), (52.5, 7.5, 12.5, 25, 2.5)),
    "st_shift": Indicator("ST shift", "", (), (2.5, 62.5, 5, 30, 0)),
    "q_duration_ms": Indicator("Q duration", "ms", (), (40, 13.3, 33.3, 10, 3.3)),
    "p_amplitude": Indicator("P amplitude", "", (), (8.1, 67.6, 2.7, 18.9, 2.7)),
    "q_amplitude": Indicator("Q amplitude", "", (), (15, 55, 2.5, 25, 2.5)),
    "r_amplitude": Indicator("R amplitude", "", (), (0, 67.5, 7.5, 22.5, 2.5)),
    "t_amplitude": Indicator("T amplitude", "", (), (10, 60, 0, 25, 5)),
    "pq_ms": Indicator("PQ interval", "ms", ("pq",), (21.6, 37.8, 18.9, 13.5, 8.1)),
    "qt_ms": Indicator("QT interval", "ms", ("qt",), (5, 70, 5, 10, 10)),
}
PUBLISHED_PERCENT: ClassPercent = {
    name: indicator.published_percent for name, indicator in INDICATORS.items() if indicator.published_percent
}


def _bare(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


_NAMES = {
    _bare(spelling): name
    for name, indicator in INDICATORS.items()
    for word in (name, indicator.label, *indicator.aliases)
    for spelling in (word, word + indicator.unit)
}


def standard_name(typed: str) -> str:
    """``Heart rate`` gives ``heart_rate_bpm``. An indicator of the user's own keeps its name."""
    return _NAMES.get(_bare(typed), typed.strip())


def label(name: str) -> str:
    return INDICATORS[name].label if name in INDICATORS else name


def label_with_unit(name: str) -> str:
    return f"{label(name)}, {INDICATORS[name].unit}".removesuffix(", ") if name in INDICATORS else name


def most_common(percent: Sequence[float]) -> tuple[Pattern, ...]:
    """The typical class; several where they tie."""
    return tuple(pattern for pattern, share in zip(Pattern, percent, strict=True) if share == max(percent))


def tabulate(people: Sequence[Sequence[Mapping[str, Pattern]]]) -> tuple[ClassPercent, Counter[str]]:
    """A group's class table from each person's tests, and how many people stand behind each row.

    Every person weighs the same, however many tests they took.
    """
    totals: dict[str, np.ndarray] = {}
    counts: Counter[str] = Counter()
    for tests in people:
        for name in dict.fromkeys(name for test in tests for name in test):
            seen = [test[name] - 1 for test in tests if name in test]
            totals[name] = totals.get(name, 0) + np.bincount(seen, minlength=len(Pattern)) / len(seen)
            counts[name] += 1
    table = {name: tuple((100 * total / counts[name]).round(1).tolist()) for name, total in totals.items()}
    return table, counts
