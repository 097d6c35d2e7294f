"""One sensor's readings."""

import math
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from stepwatch.arrays import Floats, Ints, Mask, as_readings
from stepwatch.times import local
from stepwatch.units import DAY_S

# Seconds since 1970 in UTC or in an unnamed zone, seconds since midnight, or a bare number.
TimeKind = Literal["utc", "local", "clock", "counter"]
_MOST_SKIPPED = 5_000_000
_MANY_ROWS = 20  # of one reading, which a sensor at rest would not send
_LATEST_S = 1e10
_YEAR_S = 366 * DAY_S


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    readings: Floats  # NaN where missing
    rate_hz: float | None = None
    _times: Floats | None = None
    _time_kind: TimeKind = "counter"
    _rows: Ints | None = None  # each reading's row, where a log left repeats out
    _gaps: dict[int, int] = field(default_factory=dict)  # readings skipped before an index
    _is_load: bool = False  # a plug's, which was logged only as it changed
    _former_name: str | None = None  # by its place in a JSON list, as older profiles have it
    _has_any_rate: bool = False  # it was sent as it moved, so its rate is only the reader's choice
    _is_statistic: bool = False  # the hourly means, or the like, before another channel's readings
    _is_on_off: bool = False  # its readings were such words, and are now 1 and 0

    def row_of(self, index: int) -> int:
        return index + 1 if self._rows is None else int(self._rows[index])

    def readings_in(self, rows: int) -> int:
        return rows if self._rows is None else int(self._rows.searchsorted(rows, side="right"))

    def filled_in(self) -> Mask:
        """Mark the runs of equal readings that are the reader's repeats of a few rows."""
        if self._rows is None:
            return np.zeros(len(self.readings), dtype=bool)
        runs = np.cumsum(np.append(False, self.readings[1:] != self.readings[:-1]))
        written = np.bincount(runs, np.diff(self._rows, prepend=0) > 0)
        return (written < np.bincount(runs).clip(max=_MANY_ROWS))[runs]

    def as_written(self) -> "Channel":
        """Leave out the repeats that the reader put back."""
        if self._rows is None:
            return self
        return self._only(np.flatnonzero(np.diff(self._rows, prepend=0)))

    def first(self, readings: int) -> "Channel":
        return replace(
            self,
            readings=self.readings[:readings],
            _times=None if self._times is None else self._times[:readings],
            _rows=None if self._rows is None else self._rows[:readings],
            _gaps={at: gap for at, gap in self._gaps.items() if at < readings},
        )

    def without(self, indices: Ints) -> "Channel":
        """Leave readings out, as if the sensor had been read that much less often."""
        return self._only(np.delete(np.arange(len(self.readings)), indices))

    def _only(self, kept: Ints) -> "Channel":
        share = len(kept) / len(self.readings)
        gaps = {int(kept.searchsorted(at)): round(gap * share) for at, gap in self._gaps.items()}
        return replace(
            self,
            readings=self.readings[kept],
            rate_hz=self.rate_hz and self.rate_hz * share,
            _times=None if self._times is None else self._times[kept],
            _rows=kept + 1 if self._rows is None else self._rows[kept],
            _gaps={at: gap for at, gap in gaps.items() if gap and at < len(kept)},
        )

    def at_rate(self, rate_hz: float | None) -> "Channel":
        """Overrule the rate. Times that tell quite another one cannot tell its gaps either."""
        if not rate_hz:
            return self
        if self._has_any_rate and self.rate_hz:
            stride = max(self.rate_hz / rate_hz, len(self.readings) / _MOST_SKIPPED)
            kept = np.arange(0, len(self.readings) - 0.5, stride).round().astype(np.int64)
            return replace(self._only(kept), rate_hz=self.rate_hz / stride)
        agrees = self.rate_hz and 0.5 < rate_hz / self.rate_hz < 2
        return replace(self, rate_hz=rate_hz, _gaps=self._gaps if agrees else {})

    def clocks(self) -> Ints:
        """Return the index that each reading would have if the log had no gaps."""
        skipped = np.zeros(len(self.readings), dtype=np.int64)
        skipped[list(self._gaps)] = list(self._gaps.values())
        return np.arange(len(skipped)) + np.cumsum(skipped)

    def with_gaps(self) -> Floats:
        """Return the readings as a board would have met them, with a NaN for each one skipped."""
        if not self._gaps:
            return self.readings
        clocks = self.clocks()
        readings = np.full(clocks[-1] + 1, np.nan)
        readings[clocks] = self.readings
        return readings

    def start_s(self) -> float | None:
        """Return the time of day in UTC, one reading before the first, if the log tells it."""
        if self._times is None or self._time_kind not in ("utc", "local") or not self.rate_hz:
            return None
        known = np.flatnonzero(np.abs(self._times) < _LATEST_S)
        if not len(known):
            return None
        seconds = float(self._times[known[0]])
        if self._time_kind == "local" and seconds > _YEAR_S:  # an unset clock has no zone
            seconds = (datetime(1970, 1, 1) + timedelta(seconds=seconds)).timestamp()
        return (seconds - (int(self.clocks()[known[0]]) + 1) / self.rate_hz) % DAY_S

    def time_of(self, index: int) -> str | None:
        if self._times is None or not math.isfinite(seconds := float(self._times[index])):
            return None
        return time_text(seconds, self._time_kind)


def time_text(seconds: float, kind: TimeKind) -> str:
    if kind == "counter" or not abs(seconds) < _LATEST_S:
        return f"{seconds:.15g}"
    if kind == "clock" and seconds > 86_400:  # the time since a start
        return f"{seconds // 3600:.0f}:{seconds % 3600 // 60:02.0f}:{seconds % 60 // 1:02.0f}"
    moment = datetime(1970, 1, 1) + timedelta(milliseconds=round(1000 * seconds))
    text = moment.isoformat(timespec="milliseconds").removesuffix(".000")
    return text[11:] if kind == "clock" else text + "Z" * (kind == "utc")


def for_people(time: str) -> str:
    """Return a reading's time in the computer's own zone, if it is in UTC."""
    if not time.endswith("Z") or time < "1971":  # some systems know no zone for an unset clock
        return time
    return local(time).isoformat(timespec="milliseconds")[:23].removesuffix(".000")


def is_gap(intervals: Floats, usual: float) -> Mask:
    sample = intervals[:: 1 + len(intervals) // 200_000]
    is_regular = np.mean(np.abs(sample - usual) <= usual / 4) > 0.7
    return intervals > (1.6 if is_regular else 10) * usual


def skipped_readings(intervals: Floats, gaps: Mask, rate_hz: float) -> dict[int, int]:
    """Return how many readings each gap stands for, by the index of the reading after it."""
    at = np.flatnonzero(gaps)
    skipped = np.clip(np.round(intervals[at] * rate_hz) - 1, 0, _MOST_SKIPPED)
    if skipped.sum() > _MOST_SKIPPED:  # a shortened gap is still a gap
        skipped = np.minimum(skipped, max(1, _MOST_SKIPPED // len(at)))
    return dict(zip((at + 1).tolist(), skipped.astype(int).tolist(), strict=True))


def as_channel(readings: Channel | ArrayLike) -> Channel:
    """Wrap a list or array. A pandas Series also gives its name, and its times if it has any."""
    if isinstance(readings, Channel):
        return readings
    channel = Channel(str(getattr(readings, "name", None) or "value"), as_readings(readings))
    index: Any = getattr(readings, "index", None)
    if getattr(index, "inferred_type", None) != "datetime64":
        return channel
    times = (index.to_numpy("datetime64[us]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    channel = replace(channel, _times=times, _time_kind="utc" if index.tz else "local")
    intervals = np.diff(times)
    if not (intervals > 0).any():
        return channel
    usual = float(np.median(intervals[intervals > 0]))
    gaps = skipped_readings(intervals, is_gap(intervals, usual), 1 / usual)
    return replace(channel, rate_hz=1 / usual, _gaps=gaps)
