"""A person's results over time."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np
from matplotlib.ticker import MaxNLocator

from physiostate.models.norm import ATTENTION, Norm, Values
from physiostate.reports.figures import BLUE, GREEN, GREY, RED, embed, new_figure

_COLUMNS = 3


def trend_chart(
    dates: Sequence[datetime],
    results: Sequence[Values],
    labels: Mapping[str, str],
    norm: Norm | None = None,
    current: int = -1,
) -> str | None:
    """A panel for each indicator in ``labels``, with the result at ``current`` marked; None without values.

    Results stand at even steps, as several often come from one day. The norm's reference is a dashed line.
    """
    series = {name: np.array([result.get(name) for result in results], dtype=float) for name in labels}
    series = {name: values for name, values in series.items() if np.isfinite(values).any()}
    if not series:
        return None
    rows = math.ceil(len(series) / _COLUMNS)
    places = np.arange(len(dates))
    ticks = np.unique(np.linspace(0, len(dates) - 1, 3).round().astype(int))
    style = "%Y-%m-%d" if len({date.date() for date in dates}) > 1 else "%H:%M"
    colour = RED if norm and norm.verdict == ATTENTION else GREEN
    with new_figure(0.2 + 1.5 * rows) as figure:
        for place, (name, values) in enumerate(series.items(), 1):
            axes = figure.add_subplot(rows, _COLUMNS, place)
            axes.plot(places, values, ".-", color=BLUE)
            axes.plot(places[current], values[current], "o", color=colour)
            if norm and name in norm.reference:
                axes.axhline(norm.reference[name], color=GREY, linestyle="--", linewidth=0.8)
            axes.set_xticks(ticks, [dates[tick].strftime(style) for tick in ticks])
            axes.yaxis.set_major_locator(MaxNLocator(4))
            axes.margins(0.1, 0.2)
            axes.set_title(labels[name])
        return embed(figure)
