"""R peaks, and whether each can be trusted. The method is described in docs/methods/r-peaks.md."""

from physiostate.features.ecg.tracker import EcgTracker, detect_r_peaks

__all__ = ["EcgTracker", "detect_r_peaks"]
