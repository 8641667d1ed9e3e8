"""The pulse as six damped sine arcs between its coding points.

After Yavorska et al. 2021 (doi:10.15587/1729-4061.2021.227001), where a segment is
A sin(2 pi f t) exp(-K t) L. Departures: each arc has a starting phase and an offset, so that the segments
join, and the coding points then fix A, f and L. The paper scales the whole pulse with its period; here
the part up to the reflected wave scales with the square root, since a faster heart mostly cuts diastole.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from physiostate.recording import Floats

# The phase of the sine, in turns, at the start and end of each segment.
ARCS = np.array([(-0.25, 0.0), (0.0, 0.25), (0.25, 0.75), (-0.25, 0.25), (0.25, 0.5), (0.5, 0.75)])
TABLE_S = np.linspace(0, 1, 1001)


@dataclass(frozen=True)
class PulseShape:
    """A pulse 1 s long that starts and ends at height 0.

    Its inner coding points are the steepest rise, the systolic peak, the notch, the reflected wave and
    the steepest part of the run-off. ``damping`` is each segment's K times its duration.
    The defaults are the median of fits to 14 people's finger pulses (``benchmarks.pulse_fit``).
    """

    points_s: tuple[float, ...] = (0.095, 0.153, 0.403, 0.453, 0.689)
    heights: tuple[float, ...] = (0.648, 1.0, 0.459, 0.448, 0.194)
    damping: tuple[float, ...] = (-0.109, -0.066, 0.125, 0.0, 0.098, -0.303)

    def at(self, times_s: Floats) -> Floats:
        points_s, heights = np.array([0, *self.points_s, 1]), np.array([0, *self.heights, 0])
        segment = np.searchsorted(self.points_s, times_s)
        progress = (times_s - points_s[segment]) / np.diff(points_s)[segment]
        first, last = ARCS[segment].T
        damping = np.array(self.damping)[segment]

        def arc(progress: Floats | float) -> Floats:
            return np.sin(2 * np.pi * (first + (last - first) * progress)) * np.exp(-damping * progress)

        return heights[segment] + np.diff(heights)[segment] * (arc(progress) - arc(0)) / (arc(1) - arc(0))

    @cached_property
    def _table(self) -> Floats:
        return self.at(TABLE_S)

    def draw(self, times_s: Floats, feet_s: Floats, amplitudes: Floats) -> Floats:
        """A train of pulses, each from its foot to the next. The feet must enclose ``times_s``."""
        clock_s, position = self._warp(feet_s)
        pulse, within_s = np.divmod(np.interp(times_s, clock_s, position), 1)
        return amplitudes[pulse.astype(int)] * np.interp(within_s, TABLE_S, self._table)

    def peaks_s(self, feet_s: Floats) -> Floats:
        """The highest point of every pulse but the last, whose end is not known."""
        clock_s, position = self._warp(feet_s)
        return np.interp(np.arange(len(feet_s) - 1) + TABLE_S[self._table.argmax()], position, clock_s)

    def _warp(self, feet_s: Floats) -> tuple[Floats, Floats]:
        """Matching moments on the clock and in a train of 1 s pulses: the feet and the reflected waves."""
        periods_s, reflected_s = np.diff(feet_s), self.points_s[3]
        systoles_s = np.minimum(reflected_s * np.sqrt(periods_s), max(0.8, reflected_s) * periods_s)
        numbers = np.arange(len(periods_s))
        clock_s = np.append(np.column_stack([feet_s[:-1], feet_s[:-1] + systoles_s]), feet_s[-1])
        return clock_s, np.append(np.column_stack([numbers, numbers + reflected_s]), len(periods_s))
