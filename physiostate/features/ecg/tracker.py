"""From blocks of ECG to their beats."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from physiostate.features.blocks import BLOCK_S, LEAD_S, Block, resample
from physiostate.features.quality import Problem
from physiostate.features.tracks import BlockBeats
from physiostate.recording import Flags, Floats, Recording

RATE_HZ = 256
SLOWEST_RATE_HZ = 48.0
REFRACTORY_S = 0.22
QRS_BAND = signal.butter(3, (8, 25), "bandpass", fs=RATE_HZ, output="sos")
WAVE_BAND = signal.butter(4, (2, 30), "bandpass", fs=RATE_HZ, output="sos")


def _hum(block: Block) -> tuple[Problem, ...]:
    valid = np.isfinite(block.values)
    times_s, values = block.times_s[valid], block.values[valid] - block.values[valid].mean()
    second = (times_s - times_s[0]).astype(int)
    for mains_hz, problem in ((50, Problem.HUM_50), (60, Problem.HUM_60)):
        turned = values * np.exp(2j * np.pi * mains_hz * times_s)
        power = np.bincount(second, turned.real) ** 2 + np.bincount(second, turned.imag) ** 2
        if 2 * (power / np.bincount(second).clip(1)).sum() > 0.3 * (values**2).sum():
            return (problem,)
    return ()


class EcgTracker:
    """Finds the beats of consecutive blocks, in batches of any size."""

    def __init__(self) -> None:
        self._last_s = -np.inf

    def track(self, blocks: list[Block]) -> list[BlockBeats]:
        grid = resample(blocks, RATE_HZ)
        return [
            self._one(*row)
            for row in zip(blocks, grid.values, grid.present, grid.native_rate_hz, strict=True)
        ]

    def _one(self, block: Block, values: Floats, present: Flags, rate_hz: float) -> BlockBeats:
        none = np.empty(0), np.empty(0, dtype=bool)
        if not present.any():
            return BlockBeats(*none, (Problem.GAP,))
        if np.ptp(values) == 0:
            return BlockBeats(*none, (Problem.FLAT,))
        if rate_hz < SLOWEST_RATE_HZ:
            return BlockBeats(*none, (Problem.TOO_SLOW, *(_hum(block) if rate_hz > 10 else ())))
        envelope = np.abs(signal.hilbert(signal.sosfiltfilt(QRS_BAND, values))) * present
        wave = signal.sosfiltfilt(WAVE_BAND, values)
        peaks = signal.find_peaks(envelope[32:-32], distance=REFRACTORY_S * RATE_HZ)[0] + 32
        if peaks.size < 4:
            return BlockBeats(*none, (Problem.GAP,))
        peaks = peaks[envelope[peaks] > 0.35 * np.median(np.sort(envelope[peaks])[-8:])]
        shapes = wave[peaks[:, None] + np.arange(-16, 17)]
        sign = 1 if np.median(shapes.max(axis=1) + shapes.min(axis=1)) > 0 else -1
        tops = peaks - 16 + (sign * shapes).argmax(axis=1)
        before, top, after = (sign * wave[tops + step] for step in (-1, 0, 1))
        shift = ((after - before) / np.maximum(2 * (2 * top - before - after), 1e-30)).clip(-0.5, 0.5)
        times_s = block.start_s - LEAD_S + (tops + shift) / RATE_HZ
        trusted = envelope[peaks] > 4 * np.median(envelope[present])
        trusted &= trusted.mean() > 0.6
        own = times_s > max(self._last_s + 0.1, block.start_s - 0.05)
        own &= times_s < block.start_s + BLOCK_S
        self._last_s = times_s[own].max(initial=self._last_s)
        return BlockBeats(
            times_s[own], trusted[own], () if trusted.any() else _hum(block) or (Problem.NOISY,)
        )


def detect_r_peaks(ecg: ArrayLike, rate_hz: float) -> Floats:
    """The times of the R peaks, in seconds from the first sample."""
    recording = Recording.from_arrays(rate_hz, ecg=ecg)
    blocks = [
        Block.cut(recording.signals["ecg"], start_s) for start_s in np.arange(0, recording.end_s, BLOCK_S)
    ]
    return np.concatenate([np.empty(0), *(beats.times_s for beats in EcgTracker().track(blocks))])
