"""The look of every figure, and how one gets into a page. Nothing here uses pyplot or needs a display."""

import base64
import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, GREEN, RED, ORANGE, PURPLE, SKY = "#0072b2", "#009e73", "#d55e00", "#e69f00", "#cc79a7", "#56b4e9"
INK, GREY, FAINT = "#1f2933", "#6b7785", "#e3e7ec"
PALETTE = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK, GREY)
STATE_COLOURS = {"monotony": BLUE, "active": GREEN, "tension": RED}
SIGNAL_COLOURS = {"ecg": RED, "ppg": BLUE, "gsr": GREEN, "rr": PURPLE}

WIDTH_IN = 9.6  # fills the page's column
DPI = 110

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,  # names typed by users may hold dollar signs
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
}
_DRAWING = threading.RLock()  # Matplotlib's style is global, and the server draws from several threads


@contextmanager
def new_figure(height_in: float, width_in: float = WIDTH_IN) -> Iterator[Figure]:
    """A figure in the house style. Draw on it, and call ``embed`` or ``to_png``, inside the block."""
    with _DRAWING, matplotlib.rc_context(_STYLE):
        yield Figure(figsize=(width_in, height_in), dpi=DPI, layout="constrained")


def to_png(figure: Figure) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # a name in another script
        figure.savefig(content, format="png", metadata={"Software": None})
    return content.getvalue()


def embed(figure: Figure | bytes) -> str:
    """A figure, or its PNG, as an address for ``<img src>`` that needs no other file."""
    png = figure if isinstance(figure, bytes) else to_png(figure)
    return f"data:image/png;base64,{base64.b64encode(png).decode('ascii')}"


def state_colours(states: Sequence[str]) -> dict[str, str]:
    """A colour for each state: the three published ones always get the same."""
    taken = {STATE_COLOURS[state] for state in states if state in STATE_COLOURS}
    free = cycle(colour for colour in PALETTE if colour not in taken)
    return {state: STATE_COLOURS.get(state) or next(free) for state in states}
