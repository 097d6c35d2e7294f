"""From cells to arrays, a batch of rows at a time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from stepwatch.arrays import Floats, Mask
from stepwatch.channel import TimeKind
from stepwatch.logs.context import Context, check_size, check_width
from stepwatch.logs.dates import TimeParser, is_time
from stepwatch.logs.numbers import NumberParser, decimal_mark, is_missing, is_number

Kind = Literal["number", "time", "text"]

# Stands for a cell that a row does not have at all, as opposed to a missing reading.
ABSENT = "\0"
VALUE_NAMES = re.compile(
    r"_?(value|val|state|reading|payload|measurement_value|wert)", re.IGNORECASE
)
_MOST_LABELS = 5000


def kind_of(cells: Sequence[str]) -> Kind | None:
    """Return what most of a column's cells are, or None if all are empty."""
    filled = [cell for cell in cells if cell != ABSENT and not is_missing(cell)]
    sample = filled[:: 1 + len(filled) // 100]
    if not sample:
        return None
    times = sum(map(is_time, sample))
    numbers = sum(map(is_number, sample))
    if 2 * max(times, numbers) <= len(sample):
        return "text"
    return "time" if times >= numbers else "number"


@dataclass(eq=False)
class Column:
    name: str
    number: int | None  # from 1; None for a time that a terminal put before each line
    kind: Kind | None
    values: Floats  # for text, an index into `labels`
    named: bool = True
    labels: list[str] = field(default_factory=list)
    time_kind: TimeKind = "counter"
    has_clock: bool = False
    absent: Mask | None = None
    unreadable: Mask | None = None
    example: str = ""  # of an unreadable cell


class _Growing:
    def __init__(self, name: str, rows_before: int, context: Context) -> None:
        self.kind: Kind | None = "number" if VALUE_NAMES.fullmatch(name) else None
        self.numbers = NumberParser(context)
        self.times = TimeParser(context, rows_before)
        self.labels: dict[str, int] = {}
        self.example = ""
        self.values = [np.full(rows_before, np.nan)]
        self.absent = [np.ones(rows_before, dtype=bool)]
        self.unreadable = [np.zeros(rows_before, dtype=bool)]

    def parse(self, cells: Sequence[str], sparse: bool) -> tuple[Floats, Mask, Mask]:
        absent = np.zeros(len(cells), dtype=bool)
        if sparse:
            absent = np.array([cell == ABSENT for cell in cells], dtype=bool)
            cells = ["" if cell == ABSENT else cell for cell in cells]
        self.kind = self.kind or kind_of(cells)
        if self.kind == "number":
            return *self.numbers.parse(cells), absent
        if self.kind == "time":
            return *self.times.parse(cells), absent
        for cell in dict.fromkeys(cells):
            if len(self.labels) < _MOST_LABELS and self.kind:
                self.labels.setdefault(cell, len(self.labels))
        values = np.array([self.labels.get(cell, np.nan) for cell in cells], dtype=np.float64)
        return values, np.zeros(len(cells), dtype=bool), absent


class TableBuilder:
    """In a `sparse` table, such as labelled lines make, rows need not have every column."""

    def __init__(self, context: Context, *, sparse: bool = False) -> None:
        self.rows = 0
        self._context = context
        self._sparse = sparse
        self._columns: dict[str, _Growing] = {}
        self._hint: str | None = None

    def add(self, cells: Mapping[str, Sequence[str]]) -> Mask:
        """Add a batch, given by column. Return which of its rows were data."""
        for name in cells:
            if name not in self._columns:
                self._columns[name] = _Growing(name, self.rows, self._context)
        check_width(len(self._columns))
        length = max(map(len, cells.values()))
        self._hint = self._hint or decimal_mark(
            [c for column in cells.values() for c in column[:30]]
        )
        parsed = {}
        for name, column in self._columns.items():
            column.numbers.hint = self._hint
            parsed[name] = column.parse(cells.get(name, [ABSENT] * length), self._sparse)
        kept = self._data_rows(parsed, length)
        for name, column in self._columns.items():
            values, unreadable, absent = parsed[name]
            column.times.keep(kept)
            column.values.append(values[kept])
            column.absent.append(absent[kept])
            column.unreadable.append(unreadable[kept])
            if not column.example and (unreadable & kept).any():
                column.example = cells[name][int((unreadable & kept).argmax())]
        self.rows += int(kept.sum())
        check_size(self.rows * len(self._columns))
        return kept

    def _data_rows(self, parsed: dict[str, tuple[Floats, Mask, Mask]], length: int) -> Mask:
        """A row is no data if its time is some other text, or it has text and no number."""
        read, spoilt, untimely = np.zeros((3, length), dtype=bool)
        for name, column in self._columns.items():
            values, unreadable, _ = parsed[name]
            if column.kind in ("number", "time"):
                read |= np.isfinite(values)
                spoilt |= unreadable
            if column.kind == "time":
                untimely |= unreadable
        return ~untimely & (read | ~spoilt)

    def finish(self) -> list[Column]:
        columns = []
        for number, name in enumerate(list(self._columns), 1):
            grown = self._columns.pop(name)  # so that its pieces are freed as it is joined
            absent, unreadable = np.concatenate(grown.absent), np.concatenate(grown.unreadable)
            values = grown.times.settle(np.concatenate(grown.values))
            column = Column(name, number, grown.kind, values, labels=list(grown.labels))
            column.absent = absent if absent.any() else None
            column.unreadable = unreadable if unreadable.any() else None
            column.example, column.has_clock = grown.example, grown.times.has_clock
            if grown.kind == "time":
                column.time_kind = grown.times.kind
            columns.append(column)
        return columns
