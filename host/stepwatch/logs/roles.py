"""Tell a table's sensors from its times, its counters and the columns that name a sensor."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.logs.columns import VALUE_NAMES, Column
from stepwatch.logs.dates import DAY

_TIME_WORDS = {
    "time",
    "timestamp",
    "ts",
    "t",
    "date",
    "datetime",
    "epoch",
    "unix",
    "zeit",
    "uptime",
}
_TIME_WORDS |= {"elapsed", "ticks", "millis", "micros", "ms", "seconds", "secs", "sec"}
_COUNT_WORDS = {"index", "idx", "record", "row", "sample", "seq", "sequence", "counter", "count"}
_COUNT_WORDS |= {"n", "i", "no", "nr", "id", "unnamed", "frame", "scan", "entry", "year", "#"}
_COUNT_WORDS |= {"number", "num"}
_KEY = re.compile(
    r"_?(entity|sensor|device|node|channel|topic|field|measurement|metric|variable|parameter|series"
    r"|name|key|tag|host|location|station|probe)([ _]?(id|name))?|id",
    re.IGNORECASE,
)
_UNITS = {"s": 1, "sec": 1, "secs": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600}
_UNITS |= {"hours": 3600, "days": DAY}
_SMALL_UNITS = {"ms": 1e-3, "millis": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "ns": 1e-9}
_SMALL_UNITS |= {"us": 1e-6, "µs": 1e-6, "micros": 1e-6}
_EXCEL_EPOCH_DAYS = 25569
_SAMPLE = 50_000


@dataclass
class Roles:
    sensors: list[Column] = field(default_factory=list)
    keys: list[Column] = field(default_factory=list)  # in a long table, what each row is of
    time: Column | None = None
    unit_s: float | None = 1  # of the time column; None if it only counts rows
    unit_guessed: bool = False


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|#", re.sub(r"([a-z])([A-Z])", r"\1 \2", name).lower()))


def is_time_name(name: str) -> bool:
    return name != "T" and bool(_words(name) & _TIME_WORDS)  # a capital T is a temperature


def _steps(column: Column) -> Floats:
    """Return the moves of a column, turned round if most of them go down."""
    values = column.values[:_SAMPLE]
    steps = np.diff(np.clip(values[np.isfinite(values)], -1e300, 1e300))
    return -steps if (steps < 0).sum() > (steps > 0).sum() else steps


def _runs_one_way(column: Column) -> bool:
    steps = _steps(column)
    # A sensor with no noise also runs one way, but hardly ever moves.
    return bool((steps > 0).sum() >= max(2, 9 * (steps < 0).sum(), len(steps) / 200))


def _is_steady(column: Column) -> bool:
    """Tell whether a column ticks evenly, but for a few restarts and gaps."""
    steps = _steps(column)
    if len(steps) < 10:
        return False
    ticks = steps[steps > 0]
    tick = np.median(ticks)
    even = np.mean(np.abs(ticks - tick) <= 0.2 * tick) >= 0.75
    return bool(len(ticks) > len(steps) / 8 and len(ticks) >= 10 and even)


def _epoch(column: Column, named: bool) -> Column | None:
    """Return a column as times if it counts from 1970, or counts Excel's days."""
    sample = column.values[:_SAMPLE]
    middle = float(np.median(sample[np.isfinite(sample)]))
    is_dated = bool(_words(column.name) & {"date", "datetime", "timestamp", "time", "zeit"})
    if is_dated and 35_000 < middle < 60_000 and np.median(_steps(column)) < 0.5:
        seconds = (column.values - _EXCEL_EPOCH_DAYS) * DAY
        return replace(
            column, values=np.where(np.abs(seconds) < 1e11, seconds, np.nan), time_kind="local"
        )
    for per_second in (1, 1e3, 1e6, 1e9):
        if (1.0 if named else 1.2) * 1e9 < middle / per_second < 4e9:
            seconds = column.values / per_second
            return replace(
                column, values=np.where(np.abs(seconds) < 1e10, seconds, np.nan), time_kind="utc"
            )
    return None


def assign_roles(columns: list[Column]) -> Roles:
    numbers = [c for c in columns if c.kind == "number" and np.isfinite(c.values).any()]
    times = _joined([c for c in columns if c.kind == "time"])
    roles = Roles(keys=[column for column in columns if _is_key(column)])
    from_influx = any(column.name == "_value" for column in numbers)
    counters = []
    for column in numbers:
        if column in roles.keys or (from_influx and column.name == "table"):
            continue
        is_time = column.named and is_time_name(column.name)
        words = _words(column.name) if column.named else set()
        is_count = bool(words) and words <= _COUNT_WORDS and np.mean(_steps(column) == 1) > 0.4
        # A lone column of numbers is the sensor, whatever it looks like, unless it is named a time.
        if not _runs_one_way(column) or (len(numbers) == 1 and not is_time):
            roles.sensors.append(column)
        elif dated := _epoch(column, is_time):
            times.append(dated)
        elif is_time or is_count or _is_steady(column):
            counters.append((*_unit(column, is_time), column))
        else:
            roles.sensors.append(column)
    if times:
        roles.time = max(times, key=lambda column: np.count_nonzero(_steps(column)))
    elif counters:
        surest = min(counters, key=lambda counter: (counter[0] is None, counter[1]))
        roles.unit_s, roles.unit_guessed, roles.time = surest
    return roles


def _joined(times: list[Column]) -> list[Column]:
    """Join a column of dates with one of times of day."""
    dates = [column for column in times if not column.has_clock]
    clocks = [column for column in times if column.time_kind == "clock"]
    if dates and clocks:
        return [replace(dates[0], values=dates[0].values + clocks[0].values)]
    return times


def _unit(column: Column, is_time: bool) -> tuple[float | None, bool]:
    """Return the seconds in one count, and whether that is a guess."""
    words = _words(column.name) if column.named else set()
    for word, seconds in (_SMALL_UNITS | _UNITS).items():
        if is_time and word in words:
            return seconds, False
    steps = _steps(column)
    tick = float(np.median(steps[steps > 0]))
    if not is_time and (tick == 1 or column.named):
        return None, False
    is_minutes = tick in (30, 60, 300, 600, 900, 1800, 3600)  # in seconds
    return 1e-3 if tick >= 10 and not is_minutes else 1, True


def _is_key(column: Column) -> bool:
    values = column.values[:_SAMPLE]
    if column.kind == "number":
        codes = np.unique(values[np.isfinite(values)])
        is_id = re.fullmatch(
            r"(?i)(sensor|device|node|probe|channel)[ _]?id|channel|node", column.name
        )
        return bool(is_id) and len(codes) <= min(64, len(values) / 10) and not (codes % 1).any()
    if column.kind != "text" or VALUE_NAMES.fullmatch(column.name):
        return False
    count = len(column.labels)
    if count > len(column.values) / 4 or re.match(r"(?i)unit", column.name):
        return False
    takes_turns = 1 < count < len(values) and np.mean(values[count:] == values[:-count]) > 0.9
    return bool(
        _KEY.fullmatch(column.name) or (takes_turns and np.mean(np.diff(values) != 0) > 0.9)
    )
