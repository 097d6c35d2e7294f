"""Turn a table whose time runs across its header into one with a reading a row.

A reading's time is its column's, or its row's date and its column's time of day, or the reverse.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, takewhile

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.errors import StepwatchError
from stepwatch.logs.clocks import EXCEL_EPOCH_DAYS
from stepwatch.logs.context import Context, check_size, listed, mostly, quoted
from stepwatch.logs.dates import date_of, is_time, kind_of
from stepwatch.logs.day_slots import DaySlots, day_slots
from stepwatch.logs.devices import is_key_name, needed_keys
from stepwatch.logs.grid import Row
from stepwatch.logs.numbers import is_missing, is_number

TOP_ROWS = 40  # among which the header is sought
_LEAST_TIMES = 4
_HOURS = 24
_BATCH_ROWS = 20_000
_DATE_PARTS = ("year|jahr|jaar", "month|monat|maand", "day|tag|dag")
_TIME_OF_DAY = re.compile(r"\s*(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?)(\s*-.*)?", re.IGNORECASE)
_DATE_TITLE = re.compile(r"dat[eu]|day|tag", re.IGNORECASE)
_EXCEL_DAY = re.compile(r"[45]\d{4}(\.0*)?")
_EPOCH = re.compile(r"1[2-9]\d{8}(000)?")
_NEM12_STREAM = "200"  # starts the row that names a meter's stream, in Australia's files


@dataclass
class Layout:
    top: int  # rows before the readings
    header: Row
    times: list[int]  # the columns that are headed by a whole time, or else
    slots: list[DaySlots]  # those of a day, for each quantity
    date: list[int]  # the column of each row's date, or those of its year, month and day

    def columns(self) -> list[int]:
        return self.times or [at for slots in self.slots for at in slots.columns]


def find_layout(rows: list[Row], context: Context) -> Layout | None:
    """Judge the first rows of a table."""
    for top, row in enumerate(rows[:TOP_ROWS] if not context.time else ()):
        below = [row for row in rows[top + 1 :][:TOP_ROWS] if row[_LEAST_TIMES - 1 :]]
        slots = [some for some in day_slots(row, below) if _are_readings(below, some.columns)]
        if slots and (date := _date_columns(row, below, context)):
            return Layout(top + 1, row, [], slots, date)
        times = [at for at, cell in enumerate(row) if _is_moment(cell, context.time_format)]
        if len(times) >= max(_LEAST_TIMES, len(row) / 3) and _are_readings(below, times):
            return Layout(top + 1, row, times, [], [])
        if len(row) > _HOURS and (layout := _headless(rows, top, context)):
            return layout
    return None


def _is_moment(cell: str, time_format: str | None = None) -> bool:
    return is_time(cell, time_format) or bool(_EPOCH.fullmatch(cell))


def _are_readings(rows: list[Row], columns: list[int]) -> bool:
    cells = [row[at] for row in rows for at in columns[:500] if at < len(row)]
    return mostly(
        is_number(cell) and not _is_moment(cell) for cell in cells if not is_missing(cell)
    )


def _date_columns(header: Row, rows: list[Row], context: Context) -> list[int]:
    for at in [at for at, title in enumerate(header) if not re.search(r"\d", title)][:TOP_ROWS]:
        if mostly(_date_in(row[at], header[at], context) for row in rows if at < len(row)):
            return [at]
    names = [title.strip().lower() for title in header]
    parts = [at for part in _DATE_PARTS for at, name in enumerate(names) if name in part.split("|")]
    return parts if len(parts) == len(_DATE_PARTS) else []


def _date_in(cell: str, title: str, context: Context) -> str:
    if _EXCEL_DAY.fullmatch(cell) and _DATE_TITLE.search(title):
        return str(np.datetime64(int(float(cell)) - EXCEL_EPOCH_DAYS, "D"))
    return date_of(cell, context.time_format) or ""


def _headless(rows: list[Row], top: int, context: Context) -> Layout | None:
    """Take the numbers after each date for a day's readings, if nothing names them otherwise."""
    row = rows[top]
    dates = (at for at, cell in enumerate(row[:TOP_ROWS]) if date_of(cell, context.time_format))
    if any(len(above) > len(row) / 2 for above in rows[:top]) or (date := next(dates, -1)) < 0:
        return None
    count = len(list(takewhile(is_number, row[date + 1 :])))
    count -= count % _HOURS == 1  # a total
    header = ([""] * (date + 1) + [str(n + 1) for n in range(count)] + [""] * len(row))[: len(row)]
    below = rows[top:][:TOP_ROWS]
    slots = day_slots(header, below) if _date_columns(header, below, context) else []
    return Layout(top, header, [], slots, [date]) if slots else None


def long_rows(layout: Layout, rows: Iterable[Row], context: Context) -> Iterator[list[Row]]:
    """Return batches of rows that hold a time, a sensor's name and a reading."""
    header, columns = layout.header, layout.columns()

    def titles(some: list[int]) -> str:
        return listed(header[at].strip() or f"column {at + 1}" for at in some)

    span = f"{quoted(header[columns[0]].strip())} to {quoted(header[columns[-1]].strip())}"
    what = "time runs across its header" if layout.times else "each row is a day"
    context.tell(f"{what}, so columns {span} were read as times; `--time none` makes them sensors")
    data, streams = _data_rows(layout, rows, context)
    taken = {*columns, *layout.date}
    rest = [at for at in range(len(header)) if at not in taken]
    labels = {at: [_label(row, at, layout) for row in data] for at in rest}
    if layout.times:
        clock = next((at for at in rest if mostly(map(_TIME_OF_DAY.fullmatch, labels[at]))), None)
        when = [""] * len(data) if clock is None else list(map(_start, labels.pop(clock)))
    else:
        when = [_date(row, layout, context) for row in data]
        context.time_format = None
    names, keys = _names(when, labels, header)
    names = [name or stream for name, stream in zip(names, streams, strict=True)]
    if any(names):  # which must not pass for readings
        title = titles(keys[:1]) or "meter"
        names = [f"{title} {x}" if kind_of([x]) != "text" else x for x in names]
    if others := [at for at in labels if at not in keys and any(map(is_number, labels[at]))]:
        context.tell(f"left out as not of one time: {titles(others)}")
    if keys:
        context.tell(f"`sensor` stands for: {titles(keys)}")
    readings = (_across if layout.times else _by_day)(layout, data, when, names)
    filled = (row for row in readings if row[-1].strip())  # an empty cell is a gap
    table: Iterator[Row] = chain([["time", "sensor", "value"]], filled)
    if not any(names) and not layout.slots[1:]:
        table = (row[::2] for row in table)
    return iter(lambda: list(islice(table, _BATCH_ROWS)), [])


def _data_rows(layout: Layout, rows: Iterable[Row], context: Context) -> tuple[list[Row], Row]:
    """Return the rows that hold readings, and the stream that each stands under."""
    data, streams, stream, first = list[Row](), Row(), "", min(layout.columns())
    for number, row in enumerate(rows, 1):
        is_dated = layout.times or _date(row, layout, context)
        is_data = is_dated and any(map(is_number, row[first:])) and row != layout.header
        if number > layout.top and is_data:
            check_size(1, len(data) * len(layout.header))
            data.append(row)
            streams.append(stream)
        elif row[:1] == [_NEM12_STREAM] and row[4:]:
            stream = f"{row[1]}.{row[4]}"
        elif row != layout.header and any(map(str.strip, row)):
            context.skip("text line", " ".join(row).strip())
    for row in data:
        if any(map(str.strip, row[len(layout.header) :])) and not _clock_change(row, layout):
            raise StepwatchError(
                f"the header has {len(layout.header)} columns and {quoted(','.join(row))} has "
                f"{len(row)}: if numbers have decimal commas, separate the cells with semicolons"
            )
    return data, streams


def _date(row: Row, layout: Layout, context: Context) -> str:
    cells = [row[at].strip() for at in layout.date if at < len(row)]
    return _date_in("-".join(cells), layout.header[layout.date[0]], context)


def _start(span: str) -> str:
    return match[1] if (match := _TIME_OF_DAY.fullmatch(span)) else ""


def _clock_change(row: Row, layout: Layout) -> int:
    """Return how many more cells a row has than the header, if that is an hour either way."""
    surplus = len(row) - len(layout.header)
    if len(layout.slots) != 1 or not (slots := layout.slots[0]).is_unbroken():
        return 0
    # Another row may only lack its last, empty cells, or end in a separator.
    return surplus if abs(surplus) == slots.per_hour and row[-1].strip() else 0


def _label(row: Row, at: int, layout: Layout) -> str:
    at += _clock_change(row, layout) if at > layout.columns()[-1] else 0
    return row[at].strip() if at < len(row) else ""


def _names(when: Row, labels: dict[int, Row], header: Row) -> tuple[Row, list[int]]:
    """Name each row's sensor by the columns that say so, and those that part rows of one time."""

    def codes(cells: Row) -> Floats:
        return np.unique(cells, return_inverse=True)[1].astype(np.float64)

    words = [at for at, cells in labels.items() if not mostly(map(is_number, filter(None, cells)))]
    words = [at for at in words if any(labels[at])]
    wholes = [at for at, cells in labels.items() if at not in words and "".join(cells).isdecimal()]
    named = [at for at in labels if is_key_name(header[at].strip()) and any(labels[at])]
    named = (named or words * (not any(when)))[:1]
    if named and words:  # Home Assistant's sums have a type and no entity
        spare = labels[next((at for at in words if at > named[0]), named[0])]
        labels[named[0]] = [a or b for a, b in zip(labels[named[0]], spare, strict=True)]
    repeated = [at for at in wholes if not any(when) or 2 * len(set(labels[at])) <= len(when)]
    offered = [at for at in words + repeated if at not in named]
    known = [codes(when), *(codes(labels[at]) for at in named)]
    keys = named + [offered[n] for n in needed_keys(known, [codes(labels[at]) for at in offered])]
    names = [".".join(filter(None, (labels[at][n] for at in keys))) for n in range(len(when))]
    if not any(when) and len(set(names)) < len(names):
        names = [f"{name} (row {n})".strip() for n, name in enumerate(names, 1)]
    return names, keys


def _across(layout: Layout, rows: list[Row], clocks: Row, names: Row) -> Iterator[Row]:
    for at in layout.times:
        head = layout.header[at].strip()
        day = date_of(head) or head
        for row, clock, name in zip(rows, clocks, names, strict=True):
            if at < len(row) and (clock or not any(clocks)):
                yield [f"{day} {clock}" if clock else head, name, row[at]]


def _by_day(layout: Layout, rows: list[Row], dates: Row, names: Row) -> Iterator[Row]:
    by_name = defaultdict(list)
    for row, date, name in zip(rows, dates, names, strict=True):
        for slots in layout.slots:
            full_name = f"{name}.{slots.name}".strip(".") if layout.slots[1:] else name
            by_name[full_name].append((date, slots, row))
    for name, days in by_name.items():
        for date, slots, row in days:
            for minutes, cell in slots.read(row, _clock_change(row, layout)):
                yield [f"{date} {minutes // 60:02}:{minutes % 60:02}", name, cell]
