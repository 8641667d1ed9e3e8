"""Which of the recordings filed under one person seem to be someone else's."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from physiostate.errors import InputError
from physiostate.models.identity.distances import Template, wave_distance
from physiostate.recording import Recording

# Far looser than for a match: no record in ECG-ID is this far from its person's first,
# and a warning that cries wolf is soon ignored.
SAME_PERSON = 0.04
EXCERPT_S = 40.0
_EXCERPT_PLACES = (0.5, 0.15, 0.85)  # shares of the recording, tried in turn


def quick_template(recording: Recording) -> Template | None:
    """From one short excerpt, so that a long recording costs no more. None without a usable ECG."""
    for place in _EXCERPT_PLACES:
        start_s = recording.start_s + place * max(recording.duration_s - EXCERPT_S, 0)
        with suppress(InputError):
            return Template.of(recording.span(start_s, start_s + EXCERPT_S))
    return None


def find_strangers(templates: Sequence[Template]) -> list[int]:
    """Those that no chain of like beats links to the largest group; of equal groups, the first is kept."""
    if len(templates) < 2:
        return []
    groups = np.arange(len(templates))
    for i, j in combinations(range(len(templates)), 2):
        if groups[i] != groups[j] and wave_distance(templates[i], templates[j]) <= SAME_PERSON:
            groups[groups == max(groups[i], groups[j])] = min(groups[i], groups[j])
    return np.flatnonzero(groups != np.bincount(groups).argmax()).tolist()
