"""What a phase's indicators might have been by chance: a circular block bootstrap of its beats.

Blocks keep the slow and the breathing-paced waves of the rhythm, which single beats would lose. Joining
blocks biases some indicators (the range can only shrink), so the resamples are centred on the measured
value. They show the noise within one phase, and not how a person varies from day to day.
"""

from collections.abc import Sequence

import numpy as np

from physiostate.features.beats import Beats
from physiostate.features.hrv import measure_rhythm
from physiostate.recording import Floats, Indices

RESAMPLES = 400  # a share is then known to within 5 points
BLOCK_S = 25.0  # one cycle of the slowest LF wave
_FEWEST_BLOCKS = 4
_LONGEST_HOLE_S = 5.0  # a long hole drawn twice would leave too little for a spectrum


def resample_rhythm(beats: Beats, names: Sequence[str], rng: np.random.Generator) -> dict[str, Floats]:
    """``RESAMPLES`` values of each of these rhythm features, which ``beats`` must be able to give."""
    measured = measure_rhythm(beats.times_s, beats.rr_ms)
    steps_s, rr_ms = np.minimum(np.diff(beats.times_s), _LONGEST_HOLE_S), beats.rr_ms[1:]
    blocks, widening = draw_blocks(rr_ms.size, BLOCK_S / np.median(steps_s), rng)
    draws = [measure_rhythm(np.cumsum(steps_s[drawn]), rr_ms[drawn]) for drawn in blocks]
    return {
        name: centre(np.array([draw[name] for draw in draws]), measured[name], widening) for name in names
    }


def draw_blocks(count: int, per_block: float, rng: np.random.Generator) -> tuple[Indices, float]:
    """Rows of ``count`` indices in blocks, and the factor by which so few blocks understate the spread."""
    length = max(1, min(round(per_block), count // _FEWEST_BLOCKS))
    starts = rng.integers(count, size=(RESAMPLES, -(-count // length), 1))
    indices = (starts + np.arange(length)).reshape(RESAMPLES, -1)[:, :count] % count
    return indices, float((1 - length / count) ** -0.5)


def centre(draws: Floats, measured: float, widening: float) -> Floats:
    """The draws' scatter around ``measured``, as ratios where all are positive. Failed draws are replaced."""
    good = draws[np.isfinite(draws)]
    if not good.size:
        return draws
    draws = np.where(np.isfinite(draws), draws, np.resize(good, draws.size))
    if measured > 0 and good.min() > 0:
        return measured * (draws / np.median(good)) ** widening
    return measured + (draws - np.median(good)) * widening
