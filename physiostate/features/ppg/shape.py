"""The shape of single pulses, each taken from its foot to the next one's."""

import numpy as np

from physiostate.recording import Floats, Indices

POINTS = 48
REFLECTION_DELAY_S = 0.25  # after the systolic peak, about where the reflected wave returns to a finger
MEASURES = (
    "pulse_amplitude",
    "pulse_rise_ms",
    "pulse_width_ms",
    "pulse_area_ratio",
    "pulse_reflection_ratio",
)


def sample_between(wave: Floats, positions: Floats) -> Floats:
    """Linear interpolation at fractional indices of any shape."""
    below = np.clip(positions.astype(int), 0, wave.size - 2)
    return wave[below] + (wave[below + 1] - wave[below]) * (positions - below)


def measure_pulses(
    wave: Floats, feet: Indices, peaks: Floats, ends: Indices, rate_hz: float
) -> dict[str, Floats]:
    """``MEASURES`` for each pulse, above the line that joins its two feet. Positions index ``wave``."""
    lengths = np.maximum(ends - feet, 1)
    phase = np.linspace(0, 1, POINTS)
    phases = np.column_stack(
        [np.broadcast_to(phase, (feet.size, POINTS)), (peaks + REFLECTION_DELAY_S * rate_hz - feet) / lengths]
    ).clip(0, 1)
    heights = sample_between(wave, feet[:, None] + phases * lengths[:, None])
    heights -= wave[feet, None] + phases * (wave[ends] - wave[feet])[:, None]
    amplitude = heights[:, :POINTS].max(axis=1)
    amplitude[amplitude <= 0] = np.nan
    heights /= amplitude[:, None]
    outline, reflection = heights[:, :POINTS], heights[:, POINTS]
    # A soft count of the points above half height gives widths finer than the spacing of the points.
    above_half = np.clip((outline - 0.5) * 10 + 0.5, 0, 1).sum(axis=1) / (POINTS - 1)
    rise_ms, width_ms = (peaks - feet) * 1000 / rate_hz, above_half * lengths * 1000 / rate_hz
    return dict(zip(MEASURES, (amplitude, rise_ms, width_ms, outline.mean(axis=1), reflection), strict=True))
