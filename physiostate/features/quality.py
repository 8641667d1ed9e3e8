"""Why a stretch of signal cannot be used."""

from enum import StrEnum


class Problem(StrEnum):
    """Each value completes the sentence "The ECG is ..."."""

    ABSENT = "not recorded"
    GAP = "interrupted by a gap or a lead that is off"
    FLAT = "flat"
    CLIPPED = "clipped"
    TOO_SLOW = "sampled too slowly for beats"
    HUM_50 = "full of 50 Hz mains hum"
    HUM_60 = "full of 60 Hz mains hum"
    NOISY = "too noisy"
    IRREGULAR = "without a regular rhythm"
