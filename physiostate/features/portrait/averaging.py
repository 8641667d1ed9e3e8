"""The beat averaged in phase space, where a wave that comes early or late is not smeared.

After Fainzilberg 2022 (doi:10.15407/csc.2022.01.044): every point of a reference is replaced by the mean of
each beat's nearest point in (z, dz/dt, time). Nearest points copy the reference's own noise, hence two
departures in ``average_beat``: the reference is the plain mean of the beats, and the time shifts to the
nearest points are smoothed along the beat before they are used.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from physiostate.features.portrait.cycles import OFFSETS_S, RATE_HZ
from physiostate.features.portrait.loops import Plane
from physiostate.recording import Floats

_REACH = 10  # columns: 40 ms
_CYCLE_S = 1.0  # the length of the time axis
_SHIFT_SMOOTHING_S = 0.03
_COLUMNS = np.arange(OFFSETS_S.size)


def nearest_shifts(beats: Floats, reference: Floats, plane: Plane) -> Floats:
    """For each beat and each point of the reference, how many columns later the beat's nearest point is."""
    points = np.pad(plane.points(beats), ((0, 0), (_REACH, _REACH)), mode="edge")
    target = plane.points(reference)
    least, shifts = np.full(beats.shape, np.inf, np.float32), np.zeros(beats.shape, np.float32)
    for shift in range(-_REACH, _REACH + 1):
        apart = points[:, _REACH + shift :][:, : _COLUMNS.size] - target
        squares = apart.real**2 + apart.imag**2 + (shift / RATE_HZ / _CYCLE_S) ** 2
        shifts[squares < least] = shift
        np.minimum(least, squares, out=least)
    return shifts


def mean_at(beats: Floats, shifts: Floats) -> Floats:
    """The mean of the beats, each read at its own shifted columns."""
    places = (_COLUMNS + shifts).clip(0, _COLUMNS[-1])
    left = places.astype(int).clip(max=_COLUMNS[-2])
    before, after = (np.take_along_axis(beats, left + step, axis=1) for step in (0, 1))
    return (before + (places - left) * (after - before)).mean(axis=0)


def average_beat(beats: Floats) -> Floats:
    mean = beats.mean(axis=0)
    shifts = nearest_shifts(beats, mean, Plane.around(mean))
    shifts = gaussian_filter1d(shifts, _SHIFT_SMOOTHING_S * RATE_HZ)
    return mean_at(beats, shifts - shifts.mean(axis=0))


def standard_error(beats: Floats) -> float:
    """How uncertain a sample of the beats' average typically is, apart from each beat's own level."""
    level = beats - beats.mean(axis=1, keepdims=True)
    return float(np.median(level.std(axis=0)) / np.sqrt(len(beats)))
