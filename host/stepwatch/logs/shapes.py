"""Tell what shape a log has, and read it into columns."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from stepwatch.errors import StepwatchError
from stepwatch.logs.binary import read_npy, read_xlsx
from stepwatch.logs.columns import Column
from stepwatch.logs.context import Context
from stepwatch.logs.dates import CLOCK
from stepwatch.logs.grid import Row, read_grid
from stepwatch.logs.numbers import is_missing, is_number
from stepwatch.logs.records import STAMP_COLUMN, json_record, labelled, read_records
from stepwatch.logs.separators import choose_separator, join_quoted
from stepwatch.logs.source import line_blocks, open_bytes, seekable

# As the Arduino IDE and other terminals put before each line.
_TERMINAL_STAMP = re.compile(rf"\[([\d./ T-]*{CLOCK})\]\s*|([\d./ T-]*{CLOCK})\s*-?>\s*")
_TUPLE = re.compile(r"\s*[(\[](.*?),?\s*[)\]],?\s*")
_SAMPLE_LINES = 3000


def read_table(path: str | Path, context: Context) -> list[Column]:
    with open_bytes(path) as (head, stream):
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise StepwatchError("it is an old Excel workbook: save it as .xlsx or CSV")
        if head.startswith((b"\x93NUMPY", b"PK\x03\x04")):
            with seekable(stream) as file:
                return read_xlsx(file, context) if head.startswith(b"PK") else read_npy(file)
        return _read_text(line_blocks(head, stream, context), context)


def _read_text(blocks: Iterator[list[str]], context: Context) -> list[Column]:
    first: list[str] = []
    while len(first) < _SAMPLE_LINES and (block := next(blocks, None)) is not None:
        first += block
    sample = [line for line in first[:_SAMPLE_LINES] if re.search(r"\d", line)]
    sample = sample[:: 1 + len(sample) // 100]
    if not sample:
        raise StepwatchError("it holds no numbers: check that it is a sensor's log")
    blocks = chain([first], blocks)

    def mostly(matches: Iterator[object]) -> bool:
        return 2 * sum(map(bool, matches)) > len(sample)

    if first[0].strip() in ("[", "{") and not mostly(map(json_record, sample)):
        raise StepwatchError("it is one JSON document: save it as JSON lines, an object a line")
    for parse in (json_record, labelled):
        if mostly(map(parse, sample)):
            return _numbered(read_records(blocks, parse, context))
    stamped = mostly(map(_TERMINAL_STAMP.match, sample))
    bracketed = mostly(
        _TUPLE.fullmatch(_unstamped(line)[1] if stamped else line) for line in sample
    )

    def bare(line: str) -> str:
        line = _unstamped(line)[1] if stamped else line
        match = _TUPLE.fullmatch(line) if bracketed else None
        return match[1].replace("'", '"') if match else line

    split = choose_separator([bare(line) for line in join_quoted(first[:_SAMPLE_LINES])], context)

    def rows(lines: list[str]) -> list[Row]:
        if '"' in "".join(lines):
            lines = list(join_quoted(lines))
        if stamped:
            return [_with_stamp(_unstamped(line)[0], split(bare(line))) for line in lines]
        return list(map(split, map(bare, lines) if bracketed else lines))

    columns = read_grid(map(rows, blocks), context)
    if stamped and columns:
        columns[0].name = STAMP_COLUMN
        for number, column in enumerate(columns):
            if not column.named and number:
                column.name = "value" if len(columns) == 2 else f"column {number}"
    return _numbered(columns)


def _unstamped(line: str) -> tuple[str, str]:
    match = _TERMINAL_STAMP.match(line)
    return (match[1] or match[6], line[match.end() :]) if match else ("", line)


def _with_stamp(stamp: str, cells: Row) -> Row:
    """A terminal stamps every line, so only one that holds a reading may count as timed."""
    is_reading = any(is_number(cell) or (cell.strip() and is_missing(cell)) for cell in cells)
    return [stamp if is_reading else "time" if any(cells) else "", *cells]


def _numbered(columns: list[Column]) -> list[Column]:
    own = [column for column in columns if column.name != STAMP_COLUMN]
    for column in columns:
        column.number = own.index(column) + 1 if column in own else None
    return columns
