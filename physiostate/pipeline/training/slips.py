"""Likely slips in a cohort's table: it can be trained as written, but is probably not what was meant."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING

from rapidfuzz.distance import OSA

if TYPE_CHECKING:
    from physiostate.pipeline.cohort import Session

_OTHER_NAMES = {
    "start_s": ("start", "start_time", "start_sec", "start_(s)", "from"),
    "end_s": ("end", "end_time", "end_sec", "end_(s)", "stop", "to"),
    "rate_hz": ("rate", "rate_(hz)", "fs", "sampling_rate", "sample_rate"),
}
_SHORTEST_MISSPELT = 5  # shorter names often differ by one letter on purpose


def table_slips(rows: Sequence[Mapping[str, str]], sessions: Sequence["Session"]) -> tuple[str, ...]:
    """A warning for each. ``rows`` are the cells as typed."""
    return tuple(dict.fromkeys([*_ignored_columns(rows), *_names(sessions), *_shared_files(sessions)]))


def _ignored_columns(rows: Sequence[Mapping[str, str]]) -> Iterator[str]:
    for name in rows[0]:
        if "use" not in rows[0] and {"train", "test"} <= {row[name].lower() for row in rows}:
            yield f"The column {name} is ignored, so its test rows are trained on. Rename it to use."
        for known, others in _OTHER_NAMES.items():
            if name in others and known not in rows[0]:
                yield f"The column {name} is ignored. If it stands for {known}, rename it."


def _names(sessions: Sequence["Session"]) -> Iterator[str]:
    for one, other in combinations(dict.fromkeys(session.subject for session in sessions), 2):
        if one.casefold() == other.casefold():
            yield f"{one} and {other} are taken for two people. If they are one, spell them alike."
    states = dict.fromkeys(session.state for session in sessions if session.use == "train")
    for one, other in combinations(states, 2):
        words = (one + other).isalpha() and min(len(one), len(other)) >= _SHORTEST_MISSPELT
        if words and OSA.distance(one, other) == 1:
            yield f"{one} and {other} are taken for two states. If they are one, spell them alike."
    if "baseline" in map(str.casefold, states):
        yield "baseline is learnt as a state. To make those rows the resting reference, set use to baseline."


def _shared_files(sessions: Sequence["Session"]) -> Iterator[str]:
    """Other columns of one file may well be another person's."""
    by_file = defaultdict(list)
    for session in sessions:
        by_file[session.file, session.columns].append(session)
    for (file, _), same in by_file.items():
        for one, other in combinations(same, 2):
            if one.subject != other.subject and one.overlaps(other):
                yield f"{file} is given as both {one.subject}'s and {other.subject}'s. Check whose it is."
