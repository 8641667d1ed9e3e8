"""Putting beats on top of each other: the same fiducial point, and no wander of the baseline."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from physiostate.features.portrait.cycles import OFFSETS_S, R_COLUMN
from physiostate.recording import Floats

_COLUMNS = np.arange(OFFSETS_S.size)
_QRS_COLUMNS, _SHIFT_COLUMNS = 20, 25  # 80 and 100 ms
_LEAST_LIKENESS = 0.85  # a beat of another shape has no right place, and is left where it is
_LEVEL_COLUMNS = np.flatnonzero((OFFSETS_S > -0.26) & (OFFSETS_S < 0.46) & (np.abs(OFFSETS_S) > 0.05))[::3]
_WANDER = np.vander(OFFSETS_S.clip(-0.26, 0.46), 2).astype(np.float32)
_WANDER_FIT = np.linalg.pinv(_WANDER[_LEVEL_COLUMNS])


def read_shifted(beats: Floats, shifts: Floats) -> Floats:
    """Each beat as it is so many columns later, which need not be a whole number."""
    places = (_COLUMNS + shifts).clip(0, _COLUMNS[-1])
    left = places.astype(int).clip(max=_COLUMNS[-2])
    before, after = (np.take_along_axis(beats, left + step, axis=1) for step in (0, 1))
    return before + (places - left) * (after - before)


def usual_beat(beats: Floats) -> Floats:
    """The median of a few dozen beats, after aligning them with the one that is most like the others."""
    slopes = np.diff(beats[:, R_COLUMN - _QRS_COLUMNS : R_COLUMN + _QRS_COLUMNS])
    central = np.abs(slopes[:, None] - slopes).sum(axis=(1, 2)).argmin()
    beats = align(beats, beats[central])
    return np.median(beats - beats[:, _LEVEL_COLUMNS].mean(axis=1, keepdims=True), axis=0)


def align(beats: Floats, usual: Floats) -> Floats:
    """Move the beats whose QRS complex fits elsewhere: where R and S are alike, the detector takes either."""
    reach = _QRS_COLUMNS + _SHIFT_COLUMNS
    slopes = np.gradient(beats[:, R_COLUMN - reach : R_COLUMN + reach + 1], axis=1)
    target = np.gradient(usual)[R_COLUMN - _QRS_COLUMNS : R_COLUMN + _QRS_COLUMNS + 1]
    windows = sliding_window_view(slopes, target.size, axis=1)
    energies = np.einsum("ijk,ijk->ij", windows, windows) + target @ target + np.finfo(np.float32).tiny
    likeness = 2 * np.einsum("ijk,k->ij", windows, target) / energies
    best = likeness[:, 1:-1].argmax(axis=1) + 1
    before, top, after = (likeness[np.arange(len(beats)), best + step] for step in (-1, 0, 1))
    shifts = best - _SHIFT_COLUMNS + (after - before) / (2 * (2 * top - before - after).clip(1e-6))
    moved = (top > _LEAST_LIKENESS) & (np.abs(shifts) > 0.5)
    aligned = beats.copy()
    aligned[moved] = read_shifted(beats[moved], shifts[moved, None])
    return aligned


def level(beats: Floats, usual: Floats) -> Floats:
    """The beats without the straight line by which each departs from the usual one."""
    return beats - (beats - usual)[:, _LEVEL_COLUMNS] @ _WANDER_FIT.T @ _WANDER.T
