"""What every picture shares."""

import io
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stepwatch.arrays import Floats
from stepwatch.pictures.timeaxis import TimeAxis
from stepwatch.stages.filters import despike

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
SIGNAL, LEVEL, ALARM, FAULT, INK = "#56b4e9", "#0b3c5d", "#d55e00", "#cc79a7", "#555555"
EXPECTED, GRID = "#e69f00", "#eeeeee"
_BINS = 1500
_LARGEST = 1e30
_TOLERATED = 2.5  # spikes may stretch the scale so many times


def new_figure(width: float, height: float, dpi: int = 110) -> Figure:
    return Figure(figsize=(width, height), dpi=dpi, layout="constrained")


def tidy(axes: Axes, grid: str = GRID) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=grid)
    axes.set_axisbelow(True)


def draw_trace(axes: Axes, along: TimeAxis, values: Floats, color: str, label: str) -> None:
    """Draw a value for each reading. Many are drawn as each bin's range, so no spike is lost."""
    values, breaks = np.clip(values, -_LARGEST, _LARGEST), along.breaks()
    is_few = len(values) <= 2 * _BINS
    count = len(values) if is_few else _BINS
    starts = np.union1d(np.arange(count) * len(values) // count, breaks)
    places, lows, highs = (
        np.insert(part, starts.searchsorted(breaks), np.nan)
        for part in (along.at(starts), *(f.reduceat(values, starts) for f in (np.fmin, np.fmax)))
    )
    if is_few:
        axes.plot(places, lows, color=color, linewidth=0.8, label=label)
    else:
        axes.fill_between(places, lows, highs, color=color, linewidth=0.8, label=label)
    along.mark(axes)
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 9))
    tidy(axes)


def draw_readings(
    axes: Axes, along: TimeAxis, readings: Floats, settings: Mapping[str, Any]
) -> None:
    """Draw readings on a scale that ignores the spikes which a detector of these settings does."""
    draw_trace(axes, along, readings, SIGNAL, "readings")
    axes.margins(y=0.1)
    known = np.clip(readings[np.isfinite(readings)], -_LARGEST, _LARGEST)
    if not settings.get("spike_size") or settings.get("watch", "level") != "level":
        return
    wait = settings.get("spike_readings", 2)
    if not len(kept := despike(known, settings["spike_size"], wait)):
        return
    # The scale is never so fine that what the detector takes for noise looks like a change.
    middle, half = (kept.max() + kept.min()) / 2, max(np.ptp(kept) / 2, 4 * settings["noise"][0])
    if np.abs(known - middle).max() < _TOLERATED * half:
        return
    low, high = axes.set_ylim(middle - 1.3 * half, middle + 1.3 * half)
    for beyond, height in ((readings > high, 0.93), (readings < low, 0.02)):
        if len(at := np.flatnonzero(beyond)):
            at = at[np.unique(at * _BINS // len(readings), return_index=True)[1]]
            look: dict[str, Any] = {"color": SIGNAL, "transform": axes.get_xaxis_transform()}
            axes.plot(along.at(at), [height] * len(at), ".", label="spike off the scale", **look)


def render(figure: Figure, kind: str) -> bytes:
    output = io.BytesIO()
    metadata: dict[str, Any] = {"Date": None} if kind == "svg" else {}
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "stepwatch"}):
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(output, format=kind, metadata=metadata)
    return output.getvalue()
