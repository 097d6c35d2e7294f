"""From cells to arrays, a batch of rows at a time."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask
from stepwatch.channel import TimeKind
from stepwatch.logs.context import Context, check_size, folded
from stepwatch.logs.dates import Kind, TimeParser, is_time, kind_of
from stepwatch.logs.numbers import ABSENT, UNREADABLE, NumberParser, decimal_mark, is_missing
from stepwatch.units import DAY_S

SAMPLE_ROWS = 50_000
STAMP_COLUMN = "line time"
VALUE_NAMES = re.compile(r"(?i)_?(value|val|state|reading|payload|measurement_value|wert)")
ID_NAMES = re.compile(r"(?i)(sensor|device|node|probe|r|)[ _]?id|channel|node|house code|model|mac")
# Too long for a float to tell from the next, and no time since 1970.
_SERIAL = re.compile(r"""[='"]*(?!1[4-9]\d{14}(\d{3})?$)\d{15,}"?""")
_MOST_LABELS = 100_000


@dataclass(eq=False)
class Column:
    name: str
    number: int | None  # from 1; None for one that is not counted, such as a terminal's time
    kind: Kind | None
    values: Floats  # for text, an index into `labels`
    named: bool = True
    labels: list[str] = field(default_factory=list)
    time_kind: TimeKind = "counter"
    example: str = ""  # of an unreadable cell
    left_out: str = ""  # why, if it is no sensor
    unit_s: float = 1  # of a time; 0 until it is known
    rows: Ints | slice = field(default_factory=lambda: slice(None))  # the table's that it has
    groups: list[str] = field(default_factory=list)  # names that it shares, such as its device's
    former_name: str | None = None  # by its place in a JSON list
    is_statistic: bool = False  # a sensor's older rows, which have a slower pace
    is_on_off: bool = False

    @property
    def known(self) -> Floats:
        sample = self.values[np.append(np.isfinite(self.values), True).argmax() :][:SAMPLE_ROWS]
        return sample[np.isfinite(sample)].clip(-1e99, 1e99)

    def waits(self, times: Floats) -> Floats:
        """Return the seconds between some of this clock's times. Midnight may pass."""
        seconds = np.diff(times) * self.unit_s
        return (seconds + DAY_S / 2) % DAY_S - DAY_S / 2 if self.time_kind == "clock" else seconds

    def is_called(self, wanted: str) -> bool:
        return folded(wanted) in (folded(self.name), str(self.number))

    def read_as_numbers(self, context: Context) -> None:
        self.left_out, known = "", np.isfinite(self.values)
        if self.labels:
            numbers = NumberParser(context.decimal).parse(self.labels)
            self.values[known] = numbers[self.values[known].astype(int)]
            self.kind, self.example, self.labels = "number", self.labels[numbers.argmin()], []

    def carry(self, starts: Mask | bool = False) -> None:
        """Let a value hold for the rows after it that lack one, up to the next of `starts`."""
        if (lacks := (self.values == ABSENT) & ~np.array(starts)).any():
            self.values = self.values[np.maximum.accumulate(np.arange(len(lacks)) * ~lacks)]


class _Growing:
    def __init__(self, column: Column, rows_before: int, context: Context) -> None:
        self.column, self.values = column, array("d", [ABSENT]) * rows_before  # grows in place
        self.numbers, self.times = NumberParser(context.decimal), TimeParser()
        self.labels: dict[str, int] = {}

    def parse(self, cells: Sequence[str], rows_before: int, hint: str | None) -> Floats:
        column = self.column
        is_id = ID_NAMES.fullmatch(column.name) or _SERIAL.fullmatch(cells[0])
        if not column.kind and is_id and "." not in "".join(cells):
            column.kind = "text" if 4 * len(set(cells)) <= len(cells) else None
        column.kind = column.kind or kind_of(cells)
        if column.kind == "number":
            return self.numbers.parse(cells, hint)
        if column.kind == "time":
            return self.times.parse(cells, rows_before)
        for cell in dict.fromkeys(cells):
            if len(self.labels) < _MOST_LABELS and not is_missing(cell):
                self.labels.setdefault(cell, len(self.labels))
        return np.array([self.labels.get(cell, np.nan) for cell in cells], dtype=np.float64)


class TableBuilder:
    def __init__(self, context: Context, first_number: int = 1) -> None:
        self.rows = 0
        self._context, self._first_number = context, first_number
        self._columns: dict[str, _Growing] = {}
        self._kept = [np.empty(0, dtype=bool)]
        self._hint: str | None = None

    def add(self, cells: dict[str, Sequence[str]], lacking: dict[str, Mask]) -> Mask:
        """Add a batch by column, with the rows that lack each. Return which rows were data."""
        length = max(map(len, cells.values()))
        check_size(len(self._columns.keys() | cells.keys()), self.rows + length)
        for name in [name for name in cells if name not in self._columns]:
            kind: Kind | None = "number" if VALUE_NAMES.fullmatch(name) else None
            column = Column(name, self._first_number + len(self._columns), kind, np.empty(0))
            self._columns[name] = _Growing(column, self.rows, self._context)
        if self._context.time_format:
            self._apply_format(cells)
        self._hint = self._hint or decimal_mark([c for part in cells.values() for c in part[:30]])
        # A row is no data if its time is a word, or it has text and no number.
        read, spoilt, untimely = np.zeros((3, length), dtype=bool)
        for name, grown in self._columns.items():
            values = grown.parse(cells.get(name, [""] * length), self.rows, self._hint)
            values[lacking.get(name, name not in cells)] = ABSENT
            grown.values.frombytes(values.tobytes())
            read |= np.isfinite(values) & (grown.column.kind != "text")
            for row in np.flatnonzero(values == UNREADABLE).tolist():
                cell, column = cells[name][row], grown.column
                spoilt[row] |= not re.match(r"\W*\d", cell)
                untimely[row] |= column.kind == "time" and not re.search(r"\d\W+\d", cell)
                column.example = column.example if re.search(r"\d", column.example) else cell
        self._kept.append(~untimely & (read | ~spoilt))
        self.rows += length
        return self._kept[-1]

    def _apply_format(self, cells: dict[str, Sequence[str]]) -> None:
        """Read the columns that --time names, or else the first that fits, by --time-format."""
        context, columns = self._context, [self._columns[name].column for name in cells]
        fits = [n for n in cells if any(is_time(c, context.time_format) for c in cells[n][:200])]
        context.time = context.time or fits[:1]
        if names := [c.name for wanted in context.time for c in columns if c.is_called(wanted)]:
            cells[names[0]] = list(map(" ".join, zip(*(cells[n] for n in names), strict=True)))
            grown = self._columns[names[0]]
            grown.column.kind, grown.times.format = "time", context.time_format

    def finish(self) -> list[Column]:
        kept = np.concatenate(self._kept)
        for name, grown in self._columns.items():
            column, values = grown.column, np.frombuffer(grown.values)
            if column.kind == "time":
                column.time_kind = grown.times.settle(values, self._context)
            column.values, column.labels = values if kept.all() else values[kept], [*grown.labels]
            # A sensor that fails for most of a log may print a word instead.
            is_id = ID_NAMES.fullmatch(name) or any(map(_SERIAL.fullmatch, column.labels[:1]))
            if not is_id and kind_of(column.labels[1:]) == "number":
                column.read_as_numbers(self._context)
        return [grown.column for grown in self._columns.values()]
