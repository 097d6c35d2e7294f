"""What every picture shares."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from stepwatch.arrays import Floats
from stepwatch.channel import Channel

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
SIGNAL, LEVEL, ALARM, FAULT, INK = "#56b4e9", "#0b3c5d", "#d55e00", "#cc79a7", "#555555"
_BINS = 1500
_LARGEST = 1e30


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#eeeeee")
    axes.set_axisbelow(True)


def draw_trace(axes: Axes, channel: Channel, values: Floats, color: str, label: str) -> None:
    """Draw values against rows. Many are drawn as each bin's range, so that no spike is lost."""
    values = np.clip(values, -_LARGEST, _LARGEST)
    starts = np.unique(np.linspace(0, len(values), _BINS, endpoint=False).astype(int))
    if len(values) <= 2 * _BINS:
        rows = [channel.row_of(index) for index in range(len(values))]
        axes.plot(rows, values, color=color, linewidth=0.8, label=label)
    else:
        lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        rows = [channel.row_of(start) for start in starts]
        axes.fill_between(rows, lows, highs, color=color, linewidth=0.8, label=label)
    axes.set_xlim(0, channel.row_of(len(values) - 1) + 1)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 9))
    tidy(axes)


def row_label(channel: Channel) -> str:
    first, last = channel.time_of(0), channel.time_of(len(channel.readings) - 1)
    return f"row (time {first} to {last})" if first and last else "row"


def render(figure: Figure, kind: str) -> bytes:
    output = io.BytesIO()
    metadata: dict[str, Any] = {"Date": None} if kind == "svg" else {}
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "stepwatch"}):
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(output, format=kind, metadata=metadata)
    return output.getvalue()
