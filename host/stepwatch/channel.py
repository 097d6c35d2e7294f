"""One sensor's readings."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from stepwatch.arrays import Floats, Ints, as_readings

# Seconds since 1970 in UTC or in an unnamed zone, seconds since midnight, or a bare number.
TimeKind = Literal["utc", "local", "clock", "counter"]


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    readings: Floats  # NaN where missing
    rate_hz: float | None = None
    _times: Floats | None = None
    _time_kind: TimeKind = "counter"
    _rows: Ints | None = None  # each reading's row, where a log left repeats out

    def row_of(self, index: int) -> int:
        return index + 1 if self._rows is None else int(self._rows[index])

    def readings_in(self, rows: int) -> int:
        return rows if self._rows is None else int(self._rows.searchsorted(rows, side="right"))

    def time_of(self, index: int) -> str | None:
        if self._times is None or not math.isfinite(seconds := float(self._times[index])):
            return None
        if self._time_kind == "counter":
            return f"{seconds:.15g}"
        moment = datetime(1970, 1, 1) + timedelta(milliseconds=round(1000 * seconds))
        text = moment.isoformat(timespec="milliseconds").removesuffix(".000")
        return text[11:] if self._time_kind == "clock" else text + "Z" * (self._time_kind == "utc")


def as_channel(readings: Channel | ArrayLike) -> Channel:
    """Wrap a list or array. A pandas Series also gives its name, and its times if it has any."""
    if isinstance(readings, Channel):
        return readings
    channel = Channel(str(getattr(readings, "name", None) or "value"), as_readings(readings))
    index: Any = getattr(readings, "index", None)
    if getattr(index, "inferred_type", None) != "datetime64":
        return channel
    times = (index.to_numpy("datetime64[us]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    ticks = np.diff(times)
    ticks = ticks[ticks > 0]
    rate_hz = float(1 / np.median(ticks)) if len(ticks) else None
    return Channel(channel.name, channel.readings, rate_hz, times, "utc" if index.tz else "local")
