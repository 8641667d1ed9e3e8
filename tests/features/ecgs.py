"""Simulated ECGs for the tests of the phase portrait."""

import numpy as np

from physiostate.recording import Recording
from physiostate.simulation import EcgShape, simulate_ecg

HEALTHY = EcgShape()


def ecg(shape=HEALTHY, beats=80, rr_s=0.8, rate_hz=250, noise_mv=0.01, seed=0):
    """``shape`` is one for all beats, or one for each."""
    steps_s = rr_s * (1 + 0.02 * np.random.default_rng(seed).standard_normal(beats))
    return simulate_ecg(np.cumsum(steps_s), rate_hz, shape, noise_mv=noise_mv, seed=seed).values_mv


def recorded(values, rate_hz=250):
    return Recording.from_arrays(rate_hz, ecg=values)


def write(path, values, rate_hz=250):
    table = np.column_stack([np.arange(values.size) / rate_hz, values])
    np.savetxt(path, table, fmt="%.4f", delimiter=",", header="time_s,ecg", comments="")
    return path
