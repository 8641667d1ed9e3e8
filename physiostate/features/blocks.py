"""Fixed blocks with fixed margins, which make results independent of how samples arrive."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.ndimage import uniform_filter1d

from physiostate.recording import Flags, Floats, Indices, Signal, longest_step_s

BLOCK_S = 10.0
LEAD_S = 5.0
TAIL_S = 1.5  # the only look into the future, and so the delay of a live decision
_EVEN_S = 1e-10  # steps that differ by less differ by rounding alone


@dataclass(frozen=True, eq=False)
class Block:
    """A signal's raw samples from ``start_s - LEAD_S`` up to ``start_s + BLOCK_S + TAIL_S``."""

    start_s: float
    times_s: Floats
    values: Floats

    @classmethod
    def cut(cls, signal: Signal, start_s: float) -> "Block":
        first, last = signal.times_s.searchsorted((start_s - LEAD_S, start_s + BLOCK_S + TAIL_S)).tolist()
        return cls(start_s, signal.times_s[first:last], signal.values[first:last])


@dataclass(frozen=True, eq=False)
class Resampled:
    """Blocks on an even grid, one a row; column ``j`` lies at ``start_s - LEAD_S + j / rate_hz``.

    Gaps are bridged by a line so that filters run, and ``present`` is false there.
    ``native_rate_hz`` is each block's own rate outside gaps, 0 for an empty block.
    """

    values: Floats
    present: Flags
    native_rate_hz: Floats


def resample(blocks: list[Block], rate_hz: float) -> Resampled:
    offsets_s = _grid_s(rate_hz) - LEAD_S
    rows = np.zeros((len(blocks), offsets_s.size))
    present = np.zeros(rows.shape, dtype=bool)
    native_rate_hz = np.zeros(len(blocks))
    for i, block in enumerate(blocks):
        times_s, values = block.times_s, block.values
        if not (valid := np.isfinite(values)).all():
            times_s, values = times_s[valid], values[valid]
        if times_s.size < 3:
            continue
        steps_s = times_s[1:] - times_s[:-1]
        step_s = (times_s[-1] - times_s[0]) / steps_s.size
        gaps: list[int] = []
        if (longest_s := steps_s.max()) > longest_step_s(np.inf):
            is_gap = steps_s > longest_step_s(1 / np.median(steps_s))
            gaps, step_s = np.flatnonzero(is_gap).tolist(), steps_s[~is_gap].mean()
        native_rate_hz[i] = 1 / step_s
        if (width := int(1 / (step_s * rate_hz) + 0.01) | 1) > 1:
            values = uniform_filter1d(values, width, mode="nearest", output=float)  # against aliasing
        grid_s = block.start_s + offsets_s
        if longest_s - step_s < _EVEN_S:  # block after block then repeats one plan, at a third of the cost
            first_s = round(float(times_s[0] - grid_s[0]), 9)
            before, weights = _even_plan(first_s, round(float(1 / step_s), 6), values.size, rate_hz)
            values = values.astype(float, copy=False)
            lower, row = values.take(before, mode="clip"), values[1:].take(before, out=rows[i], mode="clip")
            row -= lower
            row *= weights
            row += lower
        else:
            rows[i] = np.interp(grid_s, times_s, values)
        first, last = grid_s.searchsorted((times_s[0] - step_s / 2, times_s[-1] + step_s)).tolist()
        present[i, first:last] = True
        for gap in gaps:
            first, last = np.searchsorted(grid_s, times_s[gap : gap + 2])
            present[i, first:last] = False
    return Resampled(rows, present, native_rate_hz)


def _grid_s(rate_hz: float) -> Floats:
    return np.arange(round((LEAD_S + BLOCK_S + TAIL_S) * rate_hz)) / rate_hz


@lru_cache(maxsize=16)
def _even_plan(first_s: float, native_rate_hz: float, count: int, rate_hz: float) -> tuple[Indices, Floats]:
    """The sample before each grid point, and the weight of the one after it."""
    positions = ((_grid_s(rate_hz) - first_s) * native_rate_hz).clip(0, count - 1)
    before = np.minimum(positions.astype(int), count - 2)
    return before, positions - before
