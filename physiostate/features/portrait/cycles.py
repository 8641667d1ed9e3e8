"""From a block of raw ECG to its cleaned beats, each on the same grid around its R peak."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.signal import butter, sosfiltfilt

from physiostate.features.blocks import LEAD_S, Block, resample
from physiostate.features.mains import MAINS_HZ
from physiostate.features.portrait.filters import remove_hum, smooth_adaptively
from physiostate.recording import Flags, Floats, Indices

SLOWEST_RATE_HZ = 95.0  # 100 Hz with a slow clock; below it, a QRS complex has too few samples for a loop
RATE_HZ = 250.0
R_COLUMN = 100
OFFSETS_S = (np.arange(276) - R_COLUMN) / RATE_HZ  # from 0.4 s before the R peak to 0.7 s after it

_FILTER_RATE_HZ = 500.0
_BAND = np.vstack(
    [
        butter(3, 0.4, "highpass", fs=_FILTER_RATE_HZ, output="sos"),
        butter(4, 70, fs=_FILTER_RATE_HZ, output="sos"),
    ]
)
_PAD_S = 3.0  # for the high-pass filter to settle
_HUM_RANGE_HZ = (20.0, 100.0)  # below lie the ECG's own strong harmonics, and above the low-pass suffices
_WIDEST = 4  # W0 of the adaptive smoothing: 8 ms
_NOISE_TOLERANCE = 5.0  # h0, in median deviations from the widest average
_NEEDED_S = (-0.25, 0.45)  # a beat is whole if this much of it was recorded
_NEIGHBOUR_S = 0.12  # a beat ends this far from its neighbours' R peaks
_LONGEST_STEP_S = 0.04  # a longer one can hide a wave


@dataclass(frozen=True, eq=False)
class Cycles:
    """Whole beats, one a row, at ``OFFSETS_S``. Where a neighbour begins, the last value is held."""

    times_s: Floats
    trusted: Flags
    values: Floats

    def __len__(self) -> int:
        return self.times_s.size

    def __getitem__(self, rows: Flags | Indices) -> "Cycles":
        return Cycles(self.times_s[rows], self.trusted[rows], self.values[rows])

    @staticmethod
    def join(parts: Sequence["Cycles"]) -> "Cycles":
        return Cycles(
            *(np.concatenate([getattr(p, f.name) for p in (NO_CYCLES, *parts)]) for f in fields(Cycles))
        )


NO_CYCLES = Cycles(np.empty(0), np.empty(0, dtype=bool), np.empty((0, OFFSETS_S.size), dtype=np.float32))


def cut_cycles(block: Block, all_s: Floats, trusted: Flags) -> Cycles:
    """The whole ones of a block's beats. ``all_s`` has their times, and a neighbour's at each end."""
    beats_s = all_s[1:-1]
    grid = resample([block], _FILTER_RATE_HZ)
    present = np.flatnonzero(grid.present[0])
    if not beats_s.size or present.size < _FILTER_RATE_HZ or grid.native_rate_hz[0] < SLOWEST_RATE_HZ:
        return NO_CYCLES
    values = _clean(grid.values[0, present[0] : present[-1] + 1], grid.native_rate_hz[0])
    grid_s = block.start_s - LEAD_S + (present[0] + np.arange(values.size)) / _FILTER_RATE_HZ
    times_s = np.clip(
        beats_s[:, None] + OFFSETS_S, all_s[:-2, None] + _NEIGHBOUR_S, all_s[2:, None] - _NEIGHBOUR_S
    )
    rows = np.interp(times_s, grid_s, values).astype(np.float32)
    return Cycles(beats_s, trusted, rows)[_is_whole(block, beats_s)]


def _clean(values: Floats, native_rate_hz: float) -> Floats:
    for mains_hz in MAINS_HZ.values():
        folded_hz = abs((mains_hz + native_rate_hz / 2) % native_rate_hz - native_rate_hz / 2)
        for line_hz in (folded_hz, native_rate_hz - folded_hz):  # interpolation adds the mirror image
            if _HUM_RANGE_HZ[0] < line_hz < _HUM_RANGE_HZ[1]:
                values = remove_hum(values, _FILTER_RATE_HZ, line_hz)
    values = sosfiltfilt(
        _BAND, values, padtype="even", padlen=min(values.size - 1, int(_PAD_S * _FILTER_RATE_HZ))
    )
    widest = np.convolve(values, np.full(2 * _WIDEST + 1, 1 / (2 * _WIDEST + 1)), "same")
    return smooth_adaptively(values, _WIDEST, _NOISE_TOLERANCE * float(np.median(np.abs(values - widest))))[0]


def _is_whole(block: Block, beats_s: Floats) -> Flags:
    times_s = np.concatenate([[-np.inf], block.times_s[np.isfinite(block.values)], [np.inf]])
    holes = np.concatenate([[0], np.cumsum(np.diff(times_s) > _LONGEST_STEP_S)])
    first, last = (times_s.searchsorted(beats_s + side) for side in _NEEDED_S)
    return holes[first - 1] == holes[last]
