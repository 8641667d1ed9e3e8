"""Telling mains hum from everything else, also where slow sampling folds it to a low frequency."""

import numpy as np

from physiostate.features.blocks import Block
from physiostate.features.quality import Problem
from physiostate.recording import Flags, Floats

MAINS_HZ = {Problem.HUM_50: 50.0, Problem.HUM_60: 60.0}


def dominant_hum(block: Block, least_share: float) -> Problem | None:
    """The hum that holds more than this share of the block's variance, fitted second by second."""
    valid = np.isfinite(block.values)
    times_s, values = block.times_s[valid] - block.start_s, block.values[valid]
    if times_s.size < 2:
        return None
    second = (times_s - times_s[0]).astype(int)
    counts = np.bincount(second).clip(1)
    values = values - (np.bincount(second, values) / counts)[second]
    for problem, mains_hz in MAINS_HZ.items():
        phase = 2 * np.pi * mains_hz * times_s
        power = (
            np.bincount(second, values * np.cos(phase)) ** 2
            + np.bincount(second, values * np.sin(phase)) ** 2
        )
        if 2 * (power / counts).sum() > least_share * (values**2).sum():
            return problem
    return None


def folds_to(rate_hz: Floats, frequency_hz: Floats) -> Flags:
    """Whether mains sampled at ``rate_hz`` would appear at about ``frequency_hz``."""
    rate_hz = np.maximum(rate_hz, 1.0)
    folded_hz = np.abs((np.array([*MAINS_HZ.values()])[:, None] + rate_hz / 2) % rate_hz - rate_hz / 2)
    return np.any(np.abs(folded_hz - frequency_hz) < 0.1 * frequency_hz, axis=0)
