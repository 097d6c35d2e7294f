"""Dates and times of day as people write them."""

import math
import re
import warnings
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache

import numpy as np

from stepwatch.arrays import Floats, Mask
from stepwatch.channel import TimeKind
from stepwatch.logs.context import Context, quoted
from stepwatch.logs.numbers import is_missing

DAY = 86400
CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,:]\d+)?))?(?:\s*([AaPp])\.?[Mm]\.?)?"
_STAMP = re.compile(
    rf"(?:(.*?\d.*?)[\sT_,]+)??{CLOCK}\s*(Z|UTC|GMT)?\s*(?:([-+]\d\d):?(\d\d)?)?"
    r"(?:\s*[A-Z]{3,4})?(?: (\d{4}))?"
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.年]) ?(\d{1,2})[-/.月] ?(\d{1,4})[.日]?")
_EPOCH = date(1970, 1, 1)


def _midnight(year: int, month: int, day: int) -> float:
    try:
        return (date(year + 2000 * (year < 100), month, day) - _EPOCH).days * DAY
    except ValueError:
        return math.nan


@lru_cache(maxsize=4096)
def _day(text: str) -> tuple[float, float] | None:
    """Return a date in seconds if its day comes first, and if its month does. NaN if it cannot."""
    if match := _NUMERIC_DATE.fullmatch(text):
        first, second, third = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            both = (_midnight(first, second, third),) * 2
        elif len(match[4]) in (2, 4):
            month_first = math.nan if match[2] == "." else _midnight(third, first, second)
            both = _midnight(third, second, first), month_first
        else:
            return None
        return None if all(map(math.isnan, both)) else (both[0], both[1])
    if re.fullmatch(r"20\d{6}", text):
        return _day(f"{text[:4]}-{text[4:6]}-{text[6:]}")
    if not (re.search(r"[A-Za-z]{3}", text) and re.search(r"\d\W+(\w+\W+)?\d", text)):
        return None
    from dateutil import parser

    try:
        day = parser.parse(text, ignoretz=True)
    except (ValueError, OverflowError):
        return None
    return (_midnight(day.year, day.month, day.day),) * 2


def _stamp(cell: str) -> tuple[str, float, bool] | None:
    """Return the date's text, the seconds since midnight, and whether a time zone is given."""
    cell = cell.strip().strip("[]'")
    if len(cell) > 60:
        return None
    if not (match := _STAMP.fullmatch(cell)):
        if re.fullmatch(r"\d{8}T\d{6}([.,]\d+)?(Z|[-+]\d{4})?", cell):
            try:
                return _stamp(datetime.fromisoformat(cell).isoformat())
            except ValueError:
                return None
        return (cell, 0, False) if not cell.isdigit() and _day(cell) else None
    day, hours, minutes, seconds, half, zone, zone_hours, zone_minutes, year = match.groups()
    day = f"{day} {year}" if day and year else day
    if day and not _day(day):
        return None
    hour = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
    clock = 3600 * hour + 60 * int(minutes) + float(re.sub("[,:]", ".", seconds or "0"))
    if zone_hours and day:
        clock -= 3600 * int(zone_hours) + 60 * int(zone_hours[0] + (zone_minutes or "0"))
    return day or "", clock, bool(zone or zone_hours)


def is_time(cell: str) -> bool:
    return _stamp(cell) is not None


class TimeParser:
    """Reads one column. Whether days or months come first is settled once it has seen them all."""

    def __init__(self, context: Context, rows_before: int) -> None:
        self._context = context
        self._latest: Floats | None = None  # the last batch with months first, if that differs
        self._month_first: dict[int, Floats] = {}  # such batches, by their first row
        self._rows = rows_before
        self._example = ""
        self.kind: TimeKind = "clock"
        self.has_clock = False

    def parse(self, cells: Sequence[str]) -> tuple[Floats, Mask]:
        """Return seconds with days first, and which cells are neither times nor empty."""
        if (quick := self._parse_iso(cells)) is not None:
            return quick, np.zeros(len(cells), dtype=bool)
        both = np.full((len(cells), 2), np.nan)
        unreadable = np.zeros(len(cells), dtype=bool)
        for row, cell in enumerate(cells):
            if not (stamp := _stamp(cell)):
                unreadable[row] = not is_missing(cell)
                continue
            day, clock, zoned = stamp
            day_first, month_first = (day and _day(day)) or (0, 0)
            both[row] = day_first + clock, month_first + clock
            self.has_clock = self.has_clock or ":" in cell
            if day:
                self.kind = "utc" if zoned or self.kind == "utc" else "local"
                if day_first != month_first:
                    self._example = self._example or cell
        self._latest = both[:, 1] if self._example else None
        return both[:, 0].copy(), unreadable

    def _parse_iso(self, cells: Sequence[str]) -> Floats | None:
        if not cells or not re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:", cells[0]):
            return None
        zoned = cells[0].endswith("Z")
        if min(map(len, cells)) < 16:  # numpy would take a bare number for a year
            return None
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # of an offset from UTC, which the slow path reads
            try:
                bare = [cell.removesuffix("Z") for cell in cells] if zoned else cells
                seconds = np.array(bare, dtype="datetime64[us]").astype(np.int64) / 1e6
            except (ValueError, Warning):
                return None
        self.kind, self.has_clock = "utc" if zoned else "local", True
        return seconds

    def keep(self, rows: Mask) -> None:
        """Note which rows of the last batch were data."""
        if self._latest is not None:
            self._month_first[self._rows] = self._latest[rows]
        self._rows += int(rows.sum())
        self._latest = None

    def settle(self, day_first: Floats) -> Floats:
        """Return the column in the order of day and month that fits it."""
        if not self._example:
            return day_first
        month_first = day_first.copy()
        for first, batch in self._month_first.items():
            month_first[first : first + len(batch)] = batch
        if self._context.dates:
            return day_first if self._context.dates == "dmy" else month_first

        def misfit(times: Floats) -> tuple[int, float]:
            # Read the wrong way round, dates are impossible, or leap a month at midnight.
            return int(np.isnan(times).sum()), round(float(np.nansum(np.abs(np.diff(times)))))

        if misfit(day_first) != misfit(month_first):
            return min(day_first, month_first, key=misfit)
        american = self._example.strip()[-1] in "Mm"
        self._context.tell(
            f"warning: {quoted(self._example)} was read with the {'month' if american else 'day'} "
            f"first, which only affects the times shown; --dates {'dmy' if american else 'mdy'} "
            "reads it the other way"
        )
        return month_first if american else day_first
