"""Filters that keep the shape of a beat: the adaptive notch, adaptive smoothing and the derivative.

After Fainzilberg 2022 (doi:10.15407/csc.2022.01.044). Departure: the notch takes two bins on either side
of the line with it, because the mains frequency drifts within a block.
"""

from functools import cache

import numpy as np
from scipy import fft
from scipy.ndimage import convolve1d
from scipy.signal import savgol_coeffs

from physiostate.recording import Floats, Indices

HUM_REACH_HZ = 1.5  # the grid is steadier than this, but a board's clock is not
LEAST_HUM = 8.0  # the line over the band's median amplitude; noise alone reaches about 3.5
LINE_BINS = 2


def remove_hum(values: Floats, rate_hz: float, near_hz: float) -> Floats:
    """Remove a spectral line whose frequency is only known to be near ``near_hz``, if there is one.

    A line fills a single bin when the array holds a whole number of its periods, so every length within one
    period of the full one is tried.
    """
    level = values - np.linspace(values[0], values[-1], values.size)

    def band_of(length: int) -> tuple[int, Floats]:
        first, last = (round((near_hz + side) * length / rate_hz) for side in (-HUM_REACH_HZ, HUM_REACH_HZ))
        return first, np.abs(fft.rfft(level[:length])[first : last + 1])

    _, band = band_of(values.size)
    if band.size <= 4 * LINE_BINS or band.max() <= LEAST_HUM * np.median(band):
        return values
    bands = {
        length: band_of(length) for length in range(values.size - int(rate_hz / near_hz), values.size + 1)
    }
    length = max(bands, key=lambda length: bands[length][1].max() / bands[length][1].sum())
    line = bands[length][0] + int(bands[length][1].argmax())
    spectrum = fft.rfft(level[:length])
    spectrum[np.abs(np.arange(spectrum.size) - line) > LINE_BINS] = 0
    return values - np.resize(fft.irfft(spectrum, length), values.size)


def smooth_adaptively(values: Floats, widest: int, tolerance: float) -> tuple[Floats, Indices]:
    """Each sample's moving average and its half-width.

    That is the largest, up to ``widest``, which moves the sample by at most ``tolerance`` and differs from
    its neighbours' by at most one.
    """
    sums = np.concatenate([[0.0], np.cumsum(np.pad(values, widest, mode="edge"))])
    places = np.arange(values.size)
    means = np.array(
        [
            (sums[widest + half + 1 :][: values.size] - sums[widest - half :][: values.size]) / (2 * half + 1)
            for half in range(widest + 1)
        ]
    )
    widths = np.logical_and.accumulate(np.abs(means[1:] - values) <= tolerance).sum(axis=0)
    widths = np.minimum.accumulate(widths - places) + places
    widths = np.minimum.accumulate((widths + places)[::-1])[::-1] - places
    return means[widths, places], widths


def slope(values: Floats, rate_hz: float, span_s: float, degree: int = 3) -> Floats:
    """The derivative per second along the last axis, from a polynomial fitted over ``span_s``."""
    weights = _slope_weights(round(span_s * rate_hz) | 1, degree)
    return convolve1d(values, weights * rate_hz, mode="nearest")


@cache
def _slope_weights(length: int, degree: int) -> Floats:
    return savgol_coeffs(length, degree, deriv=1)
