"""How closely the six-segment pulse imitates real ones: ``python -m benchmarks.pulse_fit``.

Yavorska et al. 2021 report errors of 3.97 % in amplitude and 3.41 % in peak-to-peak period, with a t-test
of the two samples and no formula. The closest reading is the error of the mean, so that is given, and the
stricter pulse-by-pulse and waveform errors beside it. Every error is on pulses that the fit never saw.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.signal import butter, find_peaks, sosfiltfilt

from benchmarks.reference import require_data
from physiostate.recording import Flags, Floats
from physiostate.simulation import PulseShape

BLOCK = 10  # pulses; the length of the paper's example
FOOT_SLOPE = 0.03  # of the steepest rise; the lowest point wanders where diastole is flat
POINTS = 100  # per pulse, where waveforms are compared


@dataclass(frozen=True)
class Pulses:
    """One row per pulse. A waveform runs from foot to foot, less the line between them, with height 1."""

    periods_s: Floats  # from this peak to the next
    lengths_s: Floats  # from this foot to the next
    amplitudes: Floats
    waveforms: Floats

    def take(self, chosen: Flags) -> "Pulses":
        return Pulses(*(column[chosen] for column in astuple(self)))


def measure(ppg: Floats, rate_hz: float) -> Pulses:
    """The same ruler for real and simulated signals."""
    smooth = sosfiltfilt(butter(2, 12, fs=rate_hz, output="sos"), ppg)
    slope = np.gradient(smooth)
    upstrokes = find_peaks(slope, height=0.5 * np.percentile(slope, 97), distance=0.35 * rate_hz)[0][1:]
    reach = round(0.2 * rate_hz)
    feet = np.array([i - np.argmax(slope[i : i - reach : -1] < FOOT_SLOPE * slope[i]) for i in upstrokes])
    cuts = [smooth[first : last + 1] for first, last in pairwise(feet)]
    cuts = [cut - np.linspace(cut[0], cut[-1], len(cut)) for cut in cuts]
    peaks = feet[:-1] + [cut.argmax() for cut in cuts]
    amplitudes = np.array([cut.max() for cut in cuts])
    grid = np.arange(POINTS) / POINTS
    waveforms = np.array([np.interp(grid, np.linspace(0, 1, len(cut)), cut) for cut in cuts])
    pulses = Pulses(
        np.diff(peaks) / rate_hz,
        np.diff(feet)[:-1] / rate_hz,
        amplitudes[:-1],
        waveforms[:-1] / np.maximum(amplitudes[:-1, None], 1e-12),
    )
    return pulses.take(
        np.abs(pulses.lengths_s / np.median(pulses.lengths_s) - 1) < 0.3
    )  # not missed or split


def waveforms_of(shape: PulseShape, lengths_s: Floats) -> Floats:
    feet_s = np.append(0, np.cumsum(lengths_s))
    times_s = feet_s[:-1, None] + lengths_s[:, None] * np.arange(POINTS) / POINTS
    return shape.draw(times_s, feet_s, np.ones(len(lengths_s)))


def fit_shape(pulses: Pulses) -> PulseShape:
    """Least squares on the median waveform."""
    lengths_s, wanted = np.median(pulses.lengths_s, keepdims=True), np.median(pulses.waveforms, axis=0)

    def shape(x: Floats) -> PulseShape:
        points_s = np.cumsum(x[:6])[:5] / x[:6].sum()
        return PulseShape(tuple(points_s), (x[6], 1.0, *x[7:10]), tuple(x[10:]))

    def misfit(x: Floats) -> Floats:
        # The small charge on damping keeps the joints smooth where the data do not insist.
        return np.append(waveforms_of(shape(x), lengths_s) - wanted, 0.1 * x[10:])

    start = [0.1, 0.1, 0.2, 0.08, 0.2, 0.32, 0.5, 0.45, 0.45, 0.25, *[0.0] * 6]
    bounds = [0.04] * 6 + [0.0] * 4 + [-1.0] * 6, [1.0] * 16
    return shape(least_squares(misfit, start, bounds=bounds, ftol=1e-5).x)


def median_shape(shapes: list[PulseShape]) -> PulseShape:
    parts = zip(*map(astuple, shapes), strict=True)
    return PulseShape(*(tuple(np.median(part, axis=0).round(3).tolist()) for part in parts))


def imitate(shape: PulseShape, model: Pulses, count: int, rate_hz: float) -> Pulses:
    """Pulses simulated with the mean and variance of the model's amplitude and period, as in the paper."""
    rng = np.random.default_rng(0)

    def like(values: Floats) -> Floats:
        return values.mean() + values.std() * np.sqrt(3) * rng.uniform(-1, 1, count)

    feet_s = np.append(0, np.cumsum(like(model.lengths_s)))
    return measure(shape.draw(np.arange(0, feet_s[-1], 1 / rate_hz), feet_s, like(model.amplitudes)), rate_hz)


def errors_percent(pulses: Pulses, for_fitting: Flags, rate_hz: float) -> dict[str, float]:
    seen, unseen = pulses.take(for_fitting), pulses.take(~for_fitting)
    shape = fit_shape(seen)
    count = len(unseen.periods_s)
    made = imitate(shape, seen, 4 * count, rate_hz)
    errors = {
        "mean amplitude": abs(made.amplitudes.mean() / unseen.amplitudes.mean() - 1),
        "mean period": abs(made.periods_s.mean() / unseen.periods_s.mean() - 1),
        "amplitude, pulse by pulse": np.median(np.abs(made.amplitudes[:count] / unseen.amplitudes - 1)),
        "period, pulse by pulse": np.median(np.abs(made.periods_s[:count] / unseen.periods_s - 1)),
        "waveform": waveform_error(shape, unseen),
    }
    return {name: 100 * float(error) for name, error in errors.items()}


def waveform_error(shape: PulseShape, pulses: Pulses) -> float:
    """The RMS difference over the pulse's height, given each real pulse's length and height."""
    differences = waveforms_of(shape, pulses.lengths_s) - pulses.waveforms
    return float(np.sqrt(np.mean(differences**2, axis=1)).mean())


def alternate_blocks(pulses: Pulses) -> Flags:
    return np.arange(len(pulses.periods_s)) // BLOCK % 2 == 0


def first_half(pulses: Pulses) -> Flags:
    return np.arange(len(pulses.periods_s)) < len(pulses.periods_s) / 2


def real_pulses(data: Path) -> Iterator[tuple[Pulses, float]]:
    sources = (("capnobase/*_signal.csv.gz", "pleth_y", 300.0), ("maus/*/rest.csv.gz", "ppg", 256.0))
    for pattern, column, rate_hz in sources:
        for path in sorted(data.glob(pattern)):
            yield measure(pd.read_csv(path, usecols=[column])[column].to_numpy(), rate_hz), rate_hz


def main() -> None:
    recordings = list(real_pulses(require_data()))
    everyone = [pulses for pulses, _ in recordings]
    print(f"{len(everyone)} recordings, {sum(len(pulses.periods_s) for pulses in everyone)} pulses")
    for split in (alternate_blocks, first_half):
        table = pd.DataFrame(errors_percent(pulses, split(pulses), rate_hz) for pulses, rate_hz in recordings)
        print(f"\nFitted on {split.__name__.replace('_', ' ')}; error on the other pulses, %")
        print(table.agg(["mean", "max"]).T.round(2))
    shapes = [fit_shape(pulses) for pulses in everyone]
    strangers = [
        waveform_error(median_shape(shapes[:i] + shapes[i + 1 :]), p) for i, p in enumerate(everyone)
    ]
    print(f"\nWaveform error of the other people's median shape: {100 * np.mean(strangers):.2f} %")
    print("Median shape:", median_shape(shapes))


if __name__ == "__main__":
    main()
