"""Where along a picture each of a channel's readings goes."""

from datetime import UTC

import numpy as np
from dateutil.rrule import MINUTELY, SECONDLY
from dateutil.tz import tzlocal
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from stepwatch.arrays import Floats, Ints
from stepwatch.channel import Channel, for_people
from stepwatch.units import DAY_S

_MOST_EMPTY = 0.8  # of the width, for one gap
_LEAST_BREAK = 0.005  # of the width, for a gap to break a line


class TimeAxis:
    """Readings go by their times. If there are none, or they leap about, they go by row."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._days = _days(channel)
        self._last = len(channel.readings) - 1

    def at(self, indices: ArrayLike) -> Floats:
        """Return the places of readings. An index may lie between two."""
        indices = np.clip(indices, -0.5, self._last + 0.5)
        below = np.clip(np.floor(indices).astype(int), 0, max(0, self._last - 1))
        start, end = self._places(below), self._places(np.minimum(below + 1, self._last))
        return start + (indices - below) * (end - start)

    def _places(self, indices: Ints) -> Floats:
        if self._days is not None:
            return self._days[indices]
        rows = self._channel._rows
        return np.array(indices + 1 if rows is None else rows[indices], dtype=np.float64)

    def breaks(self) -> Ints:
        """Return the readings that come after a gap wide enough to see."""
        after = np.array(list(self._channel._gaps), dtype=np.int64)
        width = np.ptp(self.at([0, self._last]))
        return after[self.at(after) - self.at(after - 1) > _LEAST_BREAK * width]

    def mark(self, axes: Axes) -> None:
        channel, (first, last) = self._channel, self.at([-0.5, self._last + 0.5])
        axes.set_xlim(first, last if last > first else first + 1)
        if self._days is None:
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda row, _: self._row_text(row)))
            axes.set_xlabel("row" if channel._times is None else "row and time")
            return
        zone = tzlocal() if channel._time_kind == "utc" else UTC  # other times are shown as written
        locator = AutoDateLocator(zone, minticks=4, maxticks=9)
        locator.intervald |= {unit: [1, 2, 5, 10, 15, 30] for unit in (MINUTELY, SECONDLY)}
        formatter = ConciseDateFormatter(locator, zone, show_offset=False)
        formatter.formats[2], formatter.formats[5] = "%b %d", "%H:%M:%S"
        formatter.zero_formats[2:] = "%b %d", "%b %d", "%H:%M", "%H:%M:%S"
        if last - first < 8 / DAY_S:
            formatter.formats[5] = "%M:%S.%f"
        if channel._time_kind == "clock":
            formatter.formats[2] = formatter.zero_formats[2] = formatter.zero_formats[3] = "%H:%M"
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(formatter)
        known = np.flatnonzero(np.isfinite(np.asarray(channel._times)))
        axes.set_xlabel(" to ".join(self._time_text(at) for at in known[[0, -1]]))

    def _row_text(self, row: float) -> str:
        time = self._time_text(min(self._channel.readings_in(int(row) - 1), self._last))
        return f"{row:,.0f}\n{time}".strip().replace(" ", "\n")

    def _time_text(self, index: int) -> str:
        time = self._channel.time_of(max(0, index)) or ""
        is_counter = self._channel._time_kind == "counter"
        return time if is_counter else for_people(time).replace("T", " ").partition(".")[0]


def _days(channel: Channel) -> Floats | None:
    """Return the times as matplotlib counts them, if they run forwards."""
    if channel._times is None or channel._time_kind == "counter":
        return None
    known = np.flatnonzero(np.isfinite(channel._times))
    if 2 * len(known) <= len(channel._times):
        return None
    days = channel._times[known] / DAY_S
    days = np.unwrap(days, period=1) if channel._time_kind == "clock" else days
    if len(known) < len(channel._times):
        days = np.interp(np.arange(len(channel._times)), known, days)
    onwards = np.maximum.accumulate(days)  # which holds still while clocks go back an hour
    is_even = np.diff(onwards).max(initial=0) < _MOST_EMPTY * (onwards[-1] - onwards[0])
    return onwards if is_even and np.mean(onwards > days) < 0.05 else None
