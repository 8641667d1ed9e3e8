"""The ECG's phase portrait and its indicators. The method is described in docs/methods/phasegraphy.md."""

from physiostate.features.portrait.indicators import INDICATORS, Waveform
from physiostate.features.portrait.whole import Portrait, make_portrait, measure_waveform

__all__ = ["INDICATORS", "Portrait", "Waveform", "make_portrait", "measure_waveform"]
