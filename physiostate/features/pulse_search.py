"""Where the pulses are in blocks of PPG: the steepest rises, about one period apart.

The rise over a fixed short time is the slope sum of Zong et al. (2003). Departures: the refractory time
follows each block's own period, found by autocorrelation, and nothing is carried between blocks.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, find_peaks, sosfiltfilt

from physiostate.recording import Floats, Indices

RATE_HZ = 100.0
_LOW_PASS = butter(3, 8.0, fs=RATE_HZ, output="sos")
_RISE_SAMPLES = 6  # on each side: an upstroke lasts about 120 ms
_COARSE = 4  # the period is sought at a quarter of the rate
_SHORTEST_PERIOD_S, _LONGEST_PERIOD_S = 0.24, 2.2
_REFRACTORY_SHARE = 0.6  # of the period: whatever lies between two pulses is nearer than this to one
_LEAST_RISE = 0.25  # of the block's typical rise


@dataclass(frozen=True, eq=False)
class Upstrokes:
    """Candidate pulses. ``index`` counts through the flattened blocks, like every position derived from it."""

    smooth: Floats
    rise: Floats
    index: Indices
    row: Indices
    period: Floats  # in samples, per block
    periodicity: Floats  # autocorrelation at that period, per block


def find_upstrokes(values: Floats) -> Upstrokes:
    smooth = sosfiltfilt(_LOW_PASS, values - values[:, :1], padlen=30)
    rise = np.zeros_like(smooth)
    rise[:, _RISE_SAMPLES:-_RISE_SAMPLES] = smooth[:, 2 * _RISE_SAMPLES :] - smooth[:, : -2 * _RISE_SAMPLES]
    rise -= uniform_filter1d(rise, 151, mode="nearest")  # a drifting baseline is a constant rise
    period, periodicity = _find_period(rise[:, ::_COARSE])
    found = []
    for row, length in zip(rise, period, strict=True):
        peaks = find_peaks(row, height=1e-12, distance=_REFRACTORY_SHARE * length)[0]
        heights = row[peaks]
        found.append(
            peaks[heights > _LEAST_RISE * np.sort(heights)[peaks.size // 2]] if peaks.size else peaks
        )
    rows = np.repeat(np.arange(len(found)), [peaks.size for peaks in found])
    index = np.concatenate(found) + rows * values.shape[1]
    return Upstrokes(smooth.ravel(), rise.ravel(), index, rows, period, periodicity)


def _find_period(rise: Floats) -> tuple[Floats, Floats]:
    """The first strong peak of each row's autocorrelation, after levelling so that motion cannot dominate."""
    rate_hz = RATE_HZ / _COARSE
    loudness = np.sqrt(np.abs(uniform_filter1d(rise**2, int(2 * rate_hz) | 1, mode="nearest")))
    level = np.maximum(rise / (loudness + 1e-3 * loudness.mean(axis=1, keepdims=True) + 1e-30), 0) ** 1.5
    # Widening the upstrokes lets them overlap although no two intervals are equal.
    level = uniform_filter1d(level, 3)
    level -= uniform_filter1d(level, int(2.5 * rate_hz) | 1)
    first, last = int(_SHORTEST_PERIOD_S * rate_hz), int(_LONGEST_PERIOD_S * rate_hz)
    length = fft.next_fast_len(level.shape[1] + last + 2, real=True)
    correlation = fft.irfft(np.abs(fft.rfft(level, length)) ** 2, length)[:, : last + 2]
    correlation /= correlation[:, :1] + 1e-30
    inner = correlation[:, first:-1]
    peaks = np.where(
        (inner >= correlation[:, first - 1 : -2]) & (inner > correlation[:, first + 1 :]), inner, -1
    )
    best = peaks.max(axis=1, keepdims=True)
    lag = np.argmax(peaks >= np.minimum(0.6 * best, best), axis=1)
    return (lag + first) * float(_COARSE), best[:, 0]
