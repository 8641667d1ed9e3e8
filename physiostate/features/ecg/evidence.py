"""How strongly each moment speaks for a beat, as a rough log likelihood ratio.

Two detectors give an opinion and the higher counts. A matched filter finds the usual beat even deep in
noise. The QRS envelope finds a beat of any shape, but is believed only where the signal is quiet.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from physiostate.features.ecg.outline import HEIGHT_RANGE, TEMPLATE_REACH, Outline
from physiostate.features.ecg.rows import (
    CELL,
    COLUMNS,
    RATE_HZ,
    ROW_S,
    TINY,
    Peaks,
    beat_level,
    noise_floor,
    quantile,
    take,
)
from physiostate.features.ecg.spectra import Spectra, band
from physiostate.recording import Flags, Floats, Indices

# Heights are in units of an ordinary beat.
MATCH_BAND = band(3, 36, order=2)
MATCH_SPREAD = 0.16  # between clean beats
NOISE_SPREAD = 1.5  # in noise floors; more than Gaussian noise would need, as artefacts have heavy tails
MATCH_KNEE = 4.0  # evidence grows only slowly past this, so that rhythm keeps a say
TALLEST_MATCH = 1.2  # a taller one is no more likely to be a beat

SMALLEST_BEAT = 0.12
FLOORS_TO_A_BEAT = 3.0
NOISY_FLOOR = 0.17  # above it the envelope speaks against every beat
ENVELOPE_WEIGHT = 4.0

T_WAVE_CELLS = (2, 3, 4)  # after its beat's cell: up to about half a second
T_WAVE_SHARPNESS = 0.25  # of its beat's, at most
T_WAVE_MARGIN = 1.5  # over the usual T wave, to be an early beat instead

MOST_CANDIDATES = 72  # a row holds 67 beats at 250 bpm


@dataclass(frozen=True, eq=False)
class Candidates:
    """Each row's likeliest moments in time order. Unused places have an evidence of minus infinity."""

    columns: Indices
    evidence: Floats


def match_template(spectra: Spectra, outline: Outline) -> Floats:
    """The matched filter, weighted against the frequencies that this block's noise fills."""
    power = uniform_filter1d(np.abs(spectra.bins) ** 2, 2 * ROW_S, axis=1)
    power += 0.01 * power[:, 8 * ROW_S : 20 * ROW_S].mean(axis=1, keepdims=True) + TINY**2
    template = fft.rfft(outline.template, COLUMNS, norm="forward")
    gain = template.conj() * (MATCH_BAND / power)
    match = np.roll(spectra.wave(gain), TEMPLATE_REACH, axis=1)
    expected = 2 * (template * gain).real.sum(axis=1, keepdims=True)
    level = np.clip(beat_level(match, spectra.present), 0.7 * expected, HEIGHT_RANGE[1] * expected)
    return match / np.where(expected > 0, level, np.inf)


def find_candidates(outline: Outline, match: Floats, present: Flags) -> Candidates:
    by_second = (len(match), ROW_S, RATE_HZ)
    variance = MATCH_SPREAD**2 + (NOISE_SPREAD * noise_floor(np.abs(match), 0.6)[:, :, None]) ** 2
    likeness = np.minimum(match, 1.15 * TALLEST_MATCH - 0.15 * match).reshape(by_second)
    by_shape = (likeness - 0.5) * (0.5 / variance)
    by_shape = np.minimum(by_shape, MATCH_KNEE * np.log1p(np.abs(by_shape) / MATCH_KNEE))

    floor = noise_floor(outline.qrs, 0.4)[:, :, None]
    excess = outline.qrs.reshape(by_second) / np.hypot(SMALLEST_BEAT, FLOORS_TO_A_BEAT * floor)
    limit = NOISY_FLOOR / floor
    by_size = ENVELOPE_WEIGHT * np.log(np.minimum(excess, limit * (1 + 0.01 * np.minimum(excess, 20))) + TINY)

    peaks = Peaks.of(np.maximum(by_shape, by_size).reshape(match.shape), present)
    is_t_wave = _t_waves(outline, peaks) & (take(match, peaks.columns) < 0.5)
    valid = peaks.highest_within(CELL / 2 / RATE_HZ) & ~is_t_wave
    evidence = np.where(valid, peaks.heights, -np.inf)
    cells = np.sort(np.argpartition(evidence, -MOST_CANDIDATES, axis=1)[:, -MOST_CANDIDATES:], axis=1)
    return Candidates(take(peaks.columns, cells), take(evidence, cells))


def _t_waves(outline: Outline, peaks: Peaks) -> Flags:
    """Blunt waves soon after a sharp one, no taller than those that follow most beats."""
    size, sharpness = take(outline.qrs, peaks.columns), take(outline.sharp, peaks.columns)
    sharpest_before, tallest_after = np.zeros_like(size), np.zeros_like(size)
    for cells in T_WAVE_CELLS:
        sharpest_before[:, cells:] = np.maximum(sharpest_before[:, cells:], sharpness[:, :-cells])
        tallest_after[:, :-cells] = np.maximum(tallest_after[:, :-cells], size[:, cells:])
    usual = quantile(tallest_after, peaks.valid & (sharpness > 0.6), 0.25)
    return (sharpness < T_WAVE_SHARPNESS * np.minimum(sharpest_before, 1.5)) & (size < T_WAVE_MARGIN * usual)
