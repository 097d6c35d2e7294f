"""Dates and times of day as programs print them."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Literal

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.channel import TimeKind
from stepwatch.logs.context import Context, quoted
from stepwatch.logs.numbers import UNREADABLE, is_missing, is_number
from stepwatch.units import DAY_S

Kind = Literal["number", "time", "text"]

_ORDERS = ["dmy", "mdy", "ymd"]
_WEEKDAY = r"(?:\(?\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b[.)]?)"
_MONTH = r"(?:jan|feb|mar|apr|may|ju[nl]|aug|sep|oct|nov|dec)(?:r?uary|ch|il|ust|[eyt]|\w{1,3}ber)?"
_NAMED = rf"(?:\d\d?(?:st|nd|rd|th|\.)?[ /-]?{_MONTH}\.?|{_MONTH}\.?[ /-]+\d\d?(?:st|nd|rd|th)?)"
_NUMERIC = r"\d{1,4}(?:-\d{1,3}-|/\d{1,3}/|\. ?\d{1,3}\. ?|年 ?\d\d?月 ?)\d{1,4}[.日]?"
_COMPACT = r"20[0-4]\d[01]\d[0-3]\d"
_DATE = rf"(?:{_NUMERIC}|\d{{4}}[ /-]{_NAMED}|{_NAMED}[, /-]*(?<!\d)(?:\d\d){{1,2}}(?![:.]?\d))"
_GLUE = rf"(?:[\s,_T@-]|\bat\b|{_WEEKDAY}){{1,9}}"
# After a comma, only Python's logging prints a fraction: elsewhere it is the next value.
_MILLIS = r"(?<=-\d\d \d\d:\d\d:\d\d),\d{3}(?=[\s:](?!\D{0,3}(?:[,;]|$)))"
_SECOND = rf"\d{{1,4}}:\d{{1,3}}:\d{{1,3}}(?:[.:]\d+|{_MILLIS}|,\d{{3}}(?=\]| ?->| \w+[:=]))?"
_MINUTE = r"\d\d?:\d\d?(?![.:]?\d)"
_ZONES = r"(?-i:Z|UTC|GMT|[CEW]ES?T|[ECMPAH][SD]T|[BIJK]ST|A[ECW][SD]T|NZ[SD]T|MSK)(?![a-z])"
_OFFSET = r"(?:[-+]\d\d:?\d\d| (?:-0|\+[01])\d:?[034][05]\b| -1000(?=[,;]))(?: \([a-z ]+\))?"
_ZONE = rf"(?: ?[ap]\.?m\b\.?)?(?: ?{_ZONES})?(?:{_OFFSET})?"
_CLOCK = rf"(?:{_SECOND}|{_MINUTE}|\d\d[-.]\d\d[-.]\d\d){_ZONE}"
# A time within a line. A bare 1:21 after a word is more likely sensor 1's reading.
_TIME = (
    rf"(?i:(?:{_WEEKDAY}[ ,]+)?(?<![\d.])(?:(?:{_DATE}|{_COMPACT}){_GLUE}{_CLOCK}"
    rf"|{_NAMED}{_GLUE}{_CLOCK}(?:(?: [a-z]{{3,5}}| [-+]\d\d)? (?:19|20)\d\d\b(?!\.))?"
    rf"|{_COMPACT}[T_-]?[0-2]\d[0-5]\d[0-5]\d(?:\.\d+)?{_ZONE}|{_DATE}|(?<![a-z])"
    rf"(?:{_SECOND}|(?:(?<![a-z] )|(?<=time )|(?<=day )){_MINUTE}){_ZONE}(?:{_GLUE}{_DATE})?)"
    r"(?!\.?\d))"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:")
_CLOCK_PARTS = re.compile(
    r"(\d+):(\d+)(?::(\d+)(?:[.,:](\d+))?)?(?:\s*([AaPp])\.?[Mm]\b\.?)?"
    r"\s*(Z|UTC|GMT)?\s*(?:([-+]\d\d?):?(\d\d)?(?![-/.\d]))?"
)
_COLONLESS = re.compile(rf"({_COMPACT}|.*\d(?=[T_ ]))[T_ -]?(\d\d)[-.]?(\d\d)[-.]?(\d\d)(?!\d)")
_FILLER = re.compile(rf"(?i:{_WEEKDAY}|\bat\b)|\(.*\)|\b(?!(?i:{_MONTH}))[A-Z]{{3,5}}\b|\BT |[,_@]")


def time_pattern(time_format: str | None) -> str:
    """Return what a time looks like within a line, in the user's format if there is one."""
    if not time_format:
        return _TIME
    fields = dict.fromkeys("aAbBpZ", r"[^\W\d]+") | {"z": r"(?:Z|[-+][\d:]+)", "Y": r"\d{4}"}
    fields |= {"f": r"\d{1,6}", "j": r"\d{1,3}", "%": "%"}
    pattern = re.sub(r"%(.)", lambda m: fields.get(m[1], r" ?\d\d?"), re.escape(time_format))
    return rf"(?<![\d.]){pattern}(?!\.?\d)"


@lru_cache(maxsize=4096)
def _days(text: str) -> list[float] | None:
    """Read what stands round a clock: a date's seconds in each of _ORDERS, or 0 for no date."""
    if not (text := " ".join(_FILLER.sub(" ", text).split()).strip("- ")):
        return [0, 0, 0]
    if not re.fullmatch(f"{_DATE}|{_NAMED}|{_COMPACT}", text, re.IGNORECASE):
        return None
    from dateutil.parser import parse

    text = re.sub(r"(?<=\d)[年月.] ?(?=\d)", ".", text).rstrip("日.")
    is_iso = re.match(r"\d{4}", text)
    day_first = [not is_iso, not is_iso and "." in text, False]
    try:
        days = [parse(text, dayfirst=d, yearfirst=at == 2).date() for at, d in enumerate(day_first)]
    except (ValueError, OverflowError):
        return [np.nan] * 3
    return [(day - date(1970, 1, 1)).days * DAY_S for day in days]


def _moment(cell: str, time_format: str | None) -> tuple[str, float, bool] | None:
    """Return a time's date, its seconds (NaN if no clock shows them) and whether it has a zone."""
    cell = cell.strip().strip("[]'")
    if time_format:
        try:
            parsed = datetime.strptime(cell, time_format)
        except (ValueError, re.error):
            return None
        cell = (parsed if re.search("%[djcx]", time_format) else parsed.time()).isoformat()
    if len(cell) > 80:
        return None
    if ":" not in cell[:19] and (match := _COLONLESS.match(cell)):
        cell = f"{match[1]} {match[2]}:{match[3]}:{match[4]}{cell[match.end() :]}"
    if not (clock := _CLOCK_PARTS.search(cell)):
        is_date = re.search(rf"\d\W*\w+\W+\d|{_COMPACT}", cell) and (_days(cell) or [0])[0] > 0
        return (cell, 0, False) if is_date else None
    day = f"{cell[: clock.start()]} {cell[clock.end() :]}"
    hours, minutes, seconds, fraction, half, zone, zone_hours, zone_minutes = clock.groups("")
    if not (days := _days(day)):
        return None
    hour = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
    time = 3600 * hour + 60 * int(minutes) + float(f"0{seconds}.{fraction}")
    if zone_hours and days[0]:
        time -= 3600 * int(zone_hours) + 60 * int(zone_hours[0] + (zone_minutes or "0"))
    is_shown = int(minutes) < 60 and int(seconds or 0) <= 60 and hour < (1e5 if day == " " else 25)
    return day, time if is_shown else np.nan, bool(zone or zone_hours)


def is_time(cell: str, time_format: str | None = None) -> bool:
    return _moment(cell, time_format) is not None


def date_of(cell: str, time_format: str | None = None) -> str | None:
    """Return a date that has no time of day, or whose time is midnight, without that."""
    moment = _moment(cell, time_format)
    return moment[0].strip(" T,") if moment and not moment[1] else None


def kind_of(cells: Sequence[str]) -> Kind | None:
    """Return what most of a column's cells are, or None if all are empty."""
    filled = [cell for cell in cells if not is_missing(cell)]
    sample = filled[:: 1 + len(filled) // 100]
    times, numbers = sum(map(is_time, sample)), sum(map(is_number, sample))
    if 2 * max(times, numbers) <= len(sample):
        return "text" if sample else None
    return "time" if times >= numbers else "number"


class TimeParser:
    """Reads one column. The order of day and month is settled once it has seen all its dates."""

    def __init__(self) -> None:
        self.format: str | None = None
        self._is_zoned = self._has_halves = False
        self._dates = {"": 0}  # each one's number
        self._dated: dict[int, Ints] = {}  # each row's date, by the first row of its batch

    def parse(self, cells: Sequence[str], rows_before: int) -> Floats:
        # numpy is quick with ISO times, but would take a bare number for a year.
        if not self.format and _ISO.match(cells[0]) and min(map(len, cells)) >= 16:
            self._is_zoned |= cells[0].endswith("Z")
            bare = [cell.removesuffix("Z") for cell in cells] if self._is_zoned else cells
            with warnings.catch_warnings(action="error"), suppress(ValueError, Warning):
                return np.array(bare, dtype="datetime64[us]").astype(np.int64) / 1e6
        self._has_halves |= cells[-1].strip().endswith(("M", "m"))  # as Americans write
        seconds = np.full(len(cells), np.nan)
        dates = self._dated[rows_before] = np.zeros(len(cells), dtype=np.int64)
        for row, cell in enumerate(cells):
            if moment := _moment(cell, self.format):
                day, seconds[row], is_zoned = moment
                dates[row] = self._dates.setdefault(day, len(self._dates))
                self._is_zoned |= is_zoned
            elif not is_missing(cell):
                seconds[row] = UNREADABLE
        return seconds

    def settle(self, seconds: Floats, context: Context) -> TimeKind:
        """Add each row's date to its seconds, in the order that fits. Return the kind of time."""
        days = np.array([_days(text) for text in self._dates], dtype=np.float64).T
        # Read the wrong way round, dates leap a month or a year at midnight.
        leaps = np.nansum(np.abs(np.diff(days[:, days[0] != 0])), axis=1)
        order = _ORDERS.index(context.dates) if context.dates else int(leaps.argmin())
        is_open = leaps[0] == leaps[1] <= leaps[2] and np.nansum(abs(days[0] - days[1]))
        if is_open and not context.dates:
            order = int(self._has_halves)
            context.tell(
                f"warning: {quoted(list(self._dates)[1].strip())} was read as {_ORDERS[order]}, "
                f"which only affects the times shown; --dates {_ORDERS[1 - order]} is the other way"
            )
        for first, dates in self._dated.items():
            seconds[first : first + len(dates)] += days[order, dates]
        is_dated = days.any() or (seconds[np.isfinite(seconds)] > 1e9).any() or not self._dated
        return "clock" if not is_dated else "utc" if self._is_zoned else "local"
