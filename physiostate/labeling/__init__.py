"""Which windows carry which state."""

from physiostate.labeling.stretch import Labeling, label_span

__all__ = ["Labeling", "label_span"]
