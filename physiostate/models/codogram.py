"""Classifying codograms by the reference word of each labelled group.

After Fainzilberg 2022 (doi:10.15407/csc.2022.01.044). Departure: words are cut to one length before they
are compared, or the distance would mostly measure how long each recording is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from physiostate.errors import InputError
from physiostate.features.typical import find_reference

FEWEST_LETTERS = 20
MOST_LETTERS = 2000  # the distance's cost grows with the square


@dataclass(frozen=True)
class Classification:
    group: str | None  # None for a tie
    distances: Mapping[str, float]  # edits per letter from each group's reference word
    letters: int  # that were compared


def learn_references(groups: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Each group's word with the least total Levenshtein distance to its others."""
    if len(groups) < 2:
        raise InputError(
            f"Codograms need two groups to tell apart, not {len(groups)}. Label more recordings."
        )
    length = _common_length([word for words in groups.values() for word in words])
    references = {}
    for group, words in groups.items():
        cut = [word[:length] for word in words]
        references[group] = cut[find_reference(cdist(cut, cut, scorer=Levenshtein.distance))]
    return references


def classify(word: str, references: Mapping[str, str]) -> Classification:
    length = _common_length([word, *references.values()])
    edits = {
        group: Levenshtein.distance(word[:length], known[:length]) for group, known in references.items()
    }
    nearest = [group for group, count in edits.items() if count == min(edits.values())]
    shares = {group: count / length for group, count in edits.items()}
    return Classification(nearest[0] if len(nearest) == 1 else None, shares, length)


def _common_length(words: Sequence[str]) -> int:
    if (length := min(map(len, words))) < FEWEST_LETTERS:
        raise InputError(
            f"A codogram has {length} letters, and {FEWEST_LETTERS} are needed. Record for longer."
        )
    return min(length, MOST_LETTERS)
