"""Header cells that part a day: `00:30`, `1 AM`, `HR0030`, `Hour 1` or plain `1` to `48`."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

from stepwatch.logs.context import mostly
from stepwatch.logs.grid import Row

_HOUR, _DAY = 60, 1440  # minutes
_LENGTHS = (60, 30, 15, 10, 5)  # minutes, of numbered slots
_LEAST_SLOTS = 8
_CHANGE = 2 * _HOUR  # when most clocks go forward or back
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:.hu_](?P<minute>[0-5]\d)(?!\d)(?::00)?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\b\.?)?|(?P<packed>[0-2]\d[0-5][05])(?!\d)"
)
_EXCEL_MIDNIGHT = re.compile(r"1 day, 0:00:00|(1900-01-01|1899-12-3\d)t00:00:00")
_REPEATED_HOUR = re.compile(r"(?<=[\dm])\W*([ab*']|dst|bis|\(2\))\W*$|(?<=\d\d:\d\d)\.1$")
_PLACES = re.compile(r"\d[\d:.]*(?: ?[ap]\.?m\b\.?)?")
# What may stand beside a slot's number. Other numbered columns, such as T1 to T24, are sensors.
_SLOT_WORDS = re.compile(
    r"(?:h|h[ehbr]|hrs?|hours?|half|quarter|ending|beginning|end|to|q|qh|p|sp|period[eo]?|per|slot"
    r"|int|intervall?|stunden?|std|uhr|viertelstunde|uur|kwartier|h?ora|heure|tim|time|min|k?wh?"
    r"|usage|energy|consumption|load|read|reading|value|val|wert|waarde|qty|[\W_])*"
    r"|.*(hour|interval|period|stunde|kwartier|\buur).*"
)


@dataclass
class DaySlots:
    name: str  # the words that their cells share
    columns: list[int]
    minutes: list[int]  # since midnight
    length: int  # in minutes
    has_spare_hour: bool  # at its end, for the day that has 25

    @property
    def per_hour(self) -> int:
        return _HOUR // self.length

    def is_unbroken(self) -> bool:
        return self.columns[-1] - self.columns[0] + 1 == len(self.columns)

    def read(self, row: Row, surplus: int) -> list[tuple[int, str]]:
        """Return a day's readings by time. It has a `surplus` of cells as the clocks change."""
        first, minutes = self.minutes[0], self.minutes
        cells = [row[at] for at in self.columns if at < len(row)]
        if surplus:
            cells = row[self.columns[0] : self.columns[-1] + 1 + surplus]
            minutes = [first + n * self.length for n in range(len(cells))]
        day = list(zip(minutes, cells, strict=False))
        if surplus < 0:
            return [(at + _HOUR * (at - first >= _CHANGE), cell) for at, cell in day]
        if (surplus or self.has_spare_hour) and any(x for at, x in day if at - first >= _DAY):
            return [(at - _HOUR * (at - first >= _CHANGE + _HOUR), cell) for at, cell in day]
        return day


def day_slots(header: Row, rows: list[Row]) -> list[DaySlots]:
    """Return each set of columns that are headed alike, if it parts a day."""
    alike: dict[str, dict[int, str]] = defaultdict(dict)
    for at, cell in enumerate(header):
        text = _EXCEL_MIDNIGHT.sub("24:00:00", cell.strip().lower())
        text = _REPEATED_HOUR.sub("", text)
        if re.search(r"\d", text):
            alike[" ".join(_PLACES.sub(" ", text).split())][at] = text
    found = []
    for words, cells in alike.items():
        for columns in ([*cells], [*reversed(cells)]) if len(cells) >= _LEAST_SLOTS else ():
            texts = [cells[at] for at in columns]
            minutes = _by_clock(texts) or _by_number(texts, words)
            if minutes and (length := median_low(b - a for a, b in pairwise(minutes))) > 0:
                is_used = mostly(row[columns[-1] :][:1] not in ([], [""]) for row in rows)
                found.append(DaySlots(words.strip(" -_()"), columns, minutes, length, not is_used))
                break
    return found


def _by_clock(texts: list[str]) -> list[int]:
    minutes: list[int] = []
    for text in texts:
        if not (clock := _CLOCK.match(re.sub(r"^\D*", "", text))):
            return []
        hour, minute = divmod(int(clock["packed"] or 0), 100)
        if clock["hour"]:
            hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
        if clock["half"]:
            hour = hour % 12 + 12 * (clock["half"] == "p")
        at = _HOUR * hour + minute
        minutes.append(at + _DAY * bool(minutes and at < minutes[-1] - _DAY / 2))
    return minutes if max(minutes) < 2 * _DAY else []


def _by_number(texts: list[str], words: str) -> list[int]:
    numbers = [float(re.findall(r"\d+(?:\.\d+)?", text)[0]) for text in texts]
    places = sorted(set(numbers))
    for length in _LENGTHS if numbers == sorted(numbers) and _SLOT_WORDS.fullmatch(words) else ():
        steps = {round(b - a, 2) for a, b in pairwise(places)}
        if len(places) * length in (_DAY, _DAY + _HOUR) and len(steps) <= 2:  # 45, 100, 115
            return [length * places.index(number) for number in numbers]
    return []
