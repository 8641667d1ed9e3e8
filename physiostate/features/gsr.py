"""Skin conductance: its slow trace, level, trend and responses."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from physiostate.features.blocks import BLOCK_S, LEAD_S, Block, resample
from physiostate.features.hrv import mean_and_sd
from physiostate.features.quality import Problem
from physiostate.recording import Floats

RATE_HZ = 4.0
_SMOOTHING_S = 0.3
_MIN_CONTACT_US = 0.01
_MAX_CHANGE_PER_S = 0.8  # of the level: skin is slower than that, a slipping electrode is not
# Of the level. A loose wire jitters from sample to sample, and unlike hum, averaging leaves some of it.
_MAX_JITTER, _MAX_AVERAGED_JITTER = 0.1, 0.02
# The least response is absolute (Boucsein et al. 2012), so that one artefact cannot hide the others.
_MIN_RESPONSE_US = 0.02
_MIN_RESPONSE_SHARE = 0.004  # of the level, which serves coarse sensors and unknown units
_RISE_S = (0.75, 8.0)


def trace_conductance(blocks: list[Block], in_microsiemens: bool) -> tuple[Floats, list[tuple[Problem, ...]]]:
    """The blocks' smoothed conductance at ``RATE_HZ``, NaN where unusable, and each block's problems."""
    grid = resample(blocks, RATE_HZ)
    bad = np.zeros_like(grid.present)
    if in_microsiemens:
        change_per_s = np.abs(np.diff(grid.values, prepend=grid.values[:, :1])) * RATE_HZ
        bad = (grid.values < _MIN_CONTACT_US) | (
            change_per_s > _MAX_CHANGE_PER_S * np.maximum(grid.values, 1)
        )
    bad[np.array(list(map(_is_noise, blocks, grid.values)), dtype=bool)] = True
    usable = grid.present & ~maximum_filter1d(bad, int(2 * RATE_HZ) + 1)
    smooth = gaussian_filter1d(grid.values, _SMOOTHING_S * RATE_HZ, mode="nearest")
    core = slice(int(LEAD_S * RATE_HZ), int((LEAD_S + BLOCK_S) * RATE_HZ))
    no_contact = ~grid.present | (in_microsiemens & (grid.values < _MIN_CONTACT_US))
    problems: list[tuple[Problem, ...]] = [
        () if share > 0.5 else (Problem.GAP if lost > 0.25 else Problem.NOISY,)
        for share, lost in zip(usable[:, core].mean(axis=1), no_contact[:, core].mean(axis=1), strict=True)
    ]
    return np.where(usable, smooth, np.nan)[:, core].ravel(), problems


def _is_noise(block: Block, averaged: Floats) -> bool:
    """Whether smoothing would turn the block's jitter into skin responses."""
    level = max(abs(float(averaged.mean())), 1.0)
    rough = np.count_nonzero(np.abs(np.diff(averaged, 2)) > _MAX_AVERAGED_JITTER * level)
    if 2 * rough < averaged.size:
        return False
    steps = np.abs(np.diff(block.values[np.isfinite(block.values)]))
    return bool(2 * np.count_nonzero(steps > _MAX_JITTER * level) > steps.size)


def measure_conductance(trace: Floats) -> dict[str, float]:
    """The catalogue's GSR features of one window's trace. Without a response there is no response size."""
    kept = np.flatnonzero(np.isfinite(trace))
    values = trace[kept]
    level, spread = mean_and_sd(values)
    minutes = kept.size / RATE_HZ / 60
    centred_min = (kept - kept.sum() / kept.size) / (RATE_HZ * 60)

    rising = np.zeros(trace.size + 1, dtype=bool)
    rising[1:-1] = trace[1:] > trace[:-1] + 1e-9
    turns = np.flatnonzero(rising[1:] != rising[:-1])
    troughs, peaks = turns[::2], turns[1::2]
    rises, lengths_s = trace[peaks] - trace[troughs], (peaks - troughs) / RATE_HZ
    large = rises >= max(_MIN_RESPONSE_US, _MIN_RESPONSE_SHARE * abs(level))
    responses = rises[large & (lengths_s >= _RISE_S[0]) & (lengths_s <= _RISE_S[1])]
    return {
        "gsr_level_us": level,
        "gsr_sd_us": spread,
        "gsr_slope_us_per_min": float((centred_min * (values - level)).sum() / (centred_min**2).sum()),
        "gsr_rise_us_per_min": float(rises.sum() / minutes),
        "scr_per_min": responses.size / minutes,
        "scr_amplitude_us": float(responses.sum() / responses.size) if responses.size else np.nan,
    }
