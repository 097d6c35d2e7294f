"""Tell which of a table's columns give the time, and which only count."""

import re
from dataclasses import replace
from itertools import product

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.channel import time_text
from stepwatch.errors import StepwatchError
from stepwatch.logs.columns import SAMPLE_ROWS, Column
from stepwatch.logs.context import TIME_UNITS, Context, listed, mostly
from stepwatch.units import DAY_S, duration

_DATE_WORDS = {"time", "timestamp", "date", "datetime", "zeit"}
_TIME_WORDS = _DATE_WORDS | {"ts", "t", "epoch", "unix", "uptime", "elapsed", "ticks", "millis"}
_TIME_WORDS |= {"micros", "ms", "seconds", "secs", "sec"}
_COUNT_WORDS = {"index", "idx", "record", "row", "sample", "seq", "sequence", "counter", "count"}
_COUNT_WORDS |= {"n", "i", "no", "nr", "num", "number", "id", "unnamed", "frame", "scan", "entry"}
_HEAT = re.compile(r"^T(?![A-Za-z])|(?i:(?<![a-z])temp(?![os])|°)")  # tempo and temps are times
_ALWAYS_RISING = 0.75  # of its steps, or a sibling is no counter
_EXACT = 0.95  # of a counter's steps are alike
_FIRST_TICKS = 5  # within which a count from nothing is first logged
_SAME_PACE = 0.02
EXCEL_EPOCH_DAYS = 25569
_PARTS = {  # of a time, where each has a column: their names and range
    "y": ("y|yy|yyyy|yr|year|jahr", 1970, 2099),
    "m": ("m|mm|mo|mon|month|monat", 1, 12),
    "d": ("d|dd|day|date|mday|tag", 1, 31),
    "H": ("h|hh|hr|hours?|stunde", 0, 23),
    "M": ("m|mm|mn|mins?|minutes?", 0, 59),
    "S": ("s|ss|secs?|seconds?|sekunde", 0, 60),
    "w": ("dow|wday|weekday|doy|yday", 0, 366),
}
_ORDERS = ["ymdHMSww", "ymdwHMSw", "ymdwHMS", "HMSdmy", "HMSmdy"]  # w as MicroPython has it
_ORDERS += map("".join, product(("ymd", "dmy", "mdy", ""), ("HMS", "HM", "H", "")))


def choose_clock(columns: list[Column], sensors: list[Column], context: Context) -> Column | None:
    """Return the log's time. Mark all times and counters as left out, unless they are `sensors`."""
    times = _times([column for column in columns if not column.left_out], sensors, context)
    if context.time or context.time_format:
        named = [replace(c, left_out="") for n in context.time for c in columns if c.is_called(n)]
        if not (times := _times(named, [], context)) and context.time != ["none"]:
            names = listed(column.name for column in columns)
            raise StepwatchError(f"no times can be read: check --time-format, and --time ({names})")
    for time in times:
        time.carry()
        time.values[~(abs(time.values) < (1e99 if time.time_kind == "counter" else 1e10))] = np.nan
    if not (clock := max((time for time in times if len(time.known)), key=_merit, default=None)):
        return None
    guess = ""
    if not clock.unit_s:
        is_seconds = _tick(clock) < 10 or _tick(clock) in (30, 60, 300, 600, 900, 1800, 3600)
        clock.unit_s = 1 if is_seconds else 1e-3
        guess = f", taken to count {duration(clock.unit_s)[2:]}s; --time-format names the unit"
    context.tell(f"time: {clock.name}, from {time_text(clock.known[0], clock.time_kind)}{guess}")
    return clock


def _merit(column: Column) -> tuple[bool, bool, bool, float]:
    """Prefer a time that moves, then a true time to a counter, and a date that was set to none."""
    moves, is_true = int((_steps(column) != 0).sum()), column.time_kind != "counter"
    return moves > 0, is_true, column.unit_s > 0, is_true * moves * (5 + (column.known[-1] > 1e9))


def _times(columns: list[Column], sensors: list[Column], context: Context) -> list[Column]:
    numbers = [c for c in columns if c.kind == "number" and c not in sensors and len(c.known)]
    times = [c for c in columns if c.kind == "time"] + _join_parts(numbers, context.dates)
    for column in [column for column in numbers if not column.left_out]:
        words, steps = _words(column), _steps(column)
        is_chosen = any(map(column.is_called, context.time))
        if not is_chosen and _is_probe(column, numbers + sensors, times):
            continue
        is_time = is_chosen or (column.name != "T" and bool(words & _TIME_WORDS))  # T is for heat
        is_count = words and words <= _COUNT_WORDS | {"year", "#"} and mostly(steps == 1)
        # A sensor with no noise also runs one way, but hardly ever moves.
        runs = is_chosen or (steps > 0).sum() >= max(2, 9 * (steps < 0).sum(), len(steps) / 200)
        # A lone column of numbers is the sensor, whatever it looks like, unless it is named a time.
        may_count = runs and (is_time or len(numbers + sensors) > 1)
        if (is_time or may_count) and (dated := _epoch(column, is_time, context.time_unit_s)):
            times.append(dated)
        elif not (may_count and (is_time or is_count or _ticks_evenly(column, not times))):
            continue
        elif is_time or not (column.named or _tick(column) == 1):  # or else it only counts rows
            unit_s = min((TIME_UNITS[word] for word in words if word in TIME_UNITS), default=0)
            times.append(replace(column, unit_s=context.time_unit_s or unit_s))
        column.left_out = "times or counters"
    times = [column for column in times if len(column.known)]
    dates = [c for c in times if c.time_kind == "local" and not (c.known % DAY_S).any()]
    if not (dates and (clocks := [column for column in times if column.time_kind == "clock"])):
        return times
    (day := dates[0]).carry()
    clock = min(clocks, key=lambda column: abs((column.number or -9) - (day.number or 0)))
    values = np.add(day.values, clock.values, out=clock.values, where=np.isfinite(clock.values))
    return [replace(day, name=f"{day.name} + {clock.name}", values=values)]


def _is_probe(column: Column, numbers: list[Column], times: list[Column]) -> bool:
    """Tell a sensor however evenly it rises: by its name, its siblings or the log's true time."""
    words, steps, others = _words(column), _steps(column), [c for c in numbers if c is not column]
    is_named_so = (words - {"t"}) & (_TIME_WORDS | _COUNT_WORDS | TIME_UNITS.keys())
    if is_named_so or not steps.any() or _epoch(column, True, None):
        return False
    siblings = [c for c in others if column.named and _stem(c) == _stem(column)]
    is_unlike = any(np.mean(_steps(c) > 0) < _ALWAYS_RISING for c in siblings if len(c.known) > 1)
    clocks = times or [time for c in others if len(c.known) and (time := _epoch(c, False, None))]
    is_whole = not (column.known % 1).any()
    if is_unlike or (_HEAT.search(column.name) and (clocks or not is_whole)):
        return True
    is_exact = np.mean(np.isclose(steps, _tick(column))) > _EXACT
    counts = not siblings and (is_exact or (is_whole and "t" not in words))
    return bool(clocks) and not (counts or _keeps_pace(column, clocks))


def _stem(column: Column) -> str:
    """Return a name without the number or last letter that tells it from its siblings."""
    return re.sub(r"\d+|(?<=[ _])[a-zA-Z]$", "", column.name)


def _keeps_pace(column: Column, clocks: list[Column]) -> bool:
    """Tell whether a column counts the time of one of the clocks, in any unit."""
    # Minutes and hours are counted from nothing. An oven, too, may rise by one a minute.
    from_nothing = abs(column.known).min() < _FIRST_TICKS * _tick(column)
    units = [unit for unit in TIME_UNITS.values() if unit <= 1 or from_nothing]
    for clock in clocks:
        pairs = np.stack([column.values[:SAMPLE_ROWS], clock.values[:SAMPLE_ROWS]])
        moves = np.diff(pairs[:, (abs(pairs) < 1e30).all(axis=0)])
        counted, seconds = abs(moves[:, moves.prod(axis=0) >= 0].sum(axis=1))
        if any(abs(counted * unit - seconds) <= _SAME_PACE * seconds for unit in units):
            return True
    return False


def _words(column: Column) -> set[str]:
    spaced = re.sub(r"([a-z])([A-Z])", r"\1 \2", column.name if column.named else "")
    return set(re.findall(r"[^\W\d_]+|#", spaced.lower()))


def _steps(column: Column) -> Floats:
    """Return the moves of a column, turned round if most of them go down."""
    steps = np.diff(column.known)
    return -steps if (steps < 0).sum() > (steps > 0).sum() else steps


def _tick(column: Column) -> float:
    return float(np.median(steps[steps > 0])) if (steps := _steps(column)).any() else 1


def _ticks_evenly(column: Column, is_needed: bool) -> bool:
    """Tell a counter from a sensor that warms steadily, which stalls, falters or wavers."""
    steps, tick, is_whole = _steps(column), _tick(column), not (column.known % 1).any()
    is_likely = is_needed and (is_whole or abs(column.known).min() < 5 * tick)  # as the log's time
    stalls = (steps > 0).sum() < max(10, len(steps) * (1 / 8 if is_likely and tick == 1 else 0.9))
    falters = np.mean((steps < 0) & (steps > -3 * tick)) > 0.005
    is_even = np.mean(abs(steps[steps > 0] - tick) <= (0.2 if is_likely else 0.02) * tick) >= 0.75
    return bool(is_even and not (stalls or falters) and (is_whole or is_likely or not column.named))


def _epoch(column: Column, is_time: bool, unit_s: float | None) -> Column | None:
    """Return a column as times if it counts from 1970, or counts Excel's days."""
    middle, is_dated = np.median(column.known), not unit_s and _words(column) & _DATE_WORDS
    for per_second in [1 / unit_s] if unit_s else [1, 1e3, 1e6, 1e9]:
        if (1e9 if is_time else 1.2e9) < middle / per_second < 4e9:
            return replace(column, values=column.values / per_second, time_kind="utc")
    if is_dated and 35e3 < middle < 60e3 and mostly(abs(_steps(column)) < 0.5):
        seconds = (column.values.clip(-1e9, 1e9) - EXCEL_EPOCH_DAYS) * DAY_S
        return replace(column, values=seconds, time_kind="local")
    return None


def _join_parts(numbers: list[Column], dates: str | None) -> list[Column]:
    """Return the time that the longest run of columns such as year, month and day gives."""
    # Columns with names may stand in any order.
    numbers = numbers + [c for part in "ymdHMS" for c in numbers if c.named and _fits(part, c)]
    fitting, found = [{part for part in _PARTS if _fits(part, c)} for c in numbers], []
    for order, at in product(_ORDERS, range(len(numbers))):
        fits = sum(part in parts for part, parts in zip(order, fitting[at:], strict=False))
        is_barred = dates and "y" in order and dates not in order and not numbers[at].named
        if fits == len(order) > 1 and not is_barred:
            run = list(zip(order, numbers[at:], strict=False))
            name = " + ".join(column.name for _, column in run)
            time = replace(numbers[at], name=name, values=_seconds(dict(run)), time_kind="local")
            if len(time.known) and _runs_as_a_clock(time, run):
                found.append((-len(run), np.ptp(time.known), time, run))
    for _, _, time, run in sorted(found, key=lambda one: one[:2])[:1]:
        for _, column in run:
            column.left_out = "times or counters"
        return [time if "y" in dict(run) else replace(time, time_kind="clock")]
    return []


def _fits(part: str, column: Column) -> bool:
    names, least, most = _PARTS[part]
    if column.named:
        return bool(re.fullmatch(rf"(?i)\W*(rtc|utc)?[ _]?({names})\W*", column.name))
    return bool(np.isin(column.known, np.arange(least, most + 1)).mean() > 0.9)


def _seconds(run: dict[str, Column]) -> Floats:
    parts = {}
    for part, column in run.items():
        values = column.values + 2000 * (column.values < 100) * (part == "y")
        parts[part] = np.where(values == values.clip(*_PARTS[part][1:]), values, np.nan)
    months = np.array(12 * (parts.get("y", 1970) - 1970) + parts.get("m", 1) - 1).astype("m8[M]")
    days = (np.datetime64("1970-01") + months - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    hours = 24 * (days + parts.get("d", 1) - 1) + parts.get("H", 0)
    return 3600 * hours + 60 * parts.get("M", 0) + parts.get("S", 0)


def _runs_as_a_clock(time: Column, run: list[tuple[str, Column]]) -> bool:
    """Unless a year is named, whole readings could pass for parts of a time."""
    steps, tick, same_day = np.diff(time.known), _tick(time), np.diff(time.values // DAY_S) == 0
    is_dated = all(((c.values[1:] == c.values[:-1]) >= same_day).all() for p, c in run if p == "w")
    least = max(30 * (steps < 0).sum(), 0 if "y" in dict(run) else len(steps) / 20)
    # A last part that is not needed to tell rows apart must at least keep time.
    unit = min({"S": 1, "M": 60, "H": 3600}.get(part, DAY_S) for part, _ in run)
    keeps_time = tick < 45 * unit or (abs(steps - tick) <= unit).sum() > 0.9 * len(steps)
    runs = is_dated and (keeps_time or time.named) and (steps > 0).sum() > least
    return bool(runs or (time.named and "y" in dict(run)))
