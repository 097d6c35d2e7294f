"""Tell what shape a log has: a table if its cells then hold every number, or else printed lines."""

import io
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from stepwatch.errors import StepwatchError
from stepwatch.logs.binary import read_npy, read_xlsx
from stepwatch.logs.columns import Column
from stepwatch.logs.context import (
    MOST_CELLS,
    SAMPLE_LINES,
    Context,
    check_lines,
    check_size,
    mostly,
)
from stepwatch.logs.dates import time_pattern
from stepwatch.logs.grid import Row, read_grid
from stepwatch.logs.json_lines import JsonLines
from stepwatch.logs.numbers import is_missing
from stepwatch.logs.printed import Printed
from stepwatch.logs.records import read_records
from stepwatch.logs.separators import ONE_COLUMN, cells_of, join_quoted, table_separator
from stepwatch.logs.source import line_blocks, open_bytes
from stepwatch.logs.split_numbers import with_whole_numbers
from stepwatch.logs.state_changes import StateChanges, is_event_log
from stepwatch.logs.wide import TOP_ROWS, find_layout, long_rows

_AFTER_STAMP = r"\]?\s*(?:-?>|[,;|:]|-+(?=\s))?\s*"
_TUPLE = re.compile(r"\s*[(\[]([^()\[\]]*?),?\s*[)\]],?\s*")
_TIME_TITLES = re.compile(r"(?i)^\W*((date|time)(time|stamp)?\s+)+")


def read_table(path: str | Path, context: Context) -> list[Column]:
    with open_bytes(path) as (head, stream):
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise StepwatchError("it is an old Excel workbook: save it as .xlsx or CSV")
        if head.startswith((b"\x93NUMPY", b"PK\x03\x04")):
            file = io.BytesIO(stream.read(8 * MOST_CELLS + len(head)))
            check_size(1, len(file.getbuffer()) // 8)
            return read_xlsx(file, context) if head.startswith(b"PK") else read_npy(file)
        return _read_text(filter(None, line_blocks(head, stream, context)), context)


def _read_text(blocks: Iterator[list[str]], context: Context) -> list[Column]:
    first = next(blocks, [])
    first += next(blocks, []) if len(first) < TOP_ROWS else []  # a wide header may fill a block
    blocks, first = chain([first], blocks), first[:SAMPLE_LINES]
    top = first[: 2 * TOP_ROWS]
    for mark in "\t;|, ":
        if layout := find_layout(cells_of(top, mark), context):
            wide = (row for lines in blocks for row in cells_of(lines, mark))
            return read_grid(long_rows(layout, wide, context), context)
    blocks = map(check_lines, blocks)
    check_lines(first)
    sample = [line for line in first if re.search(r"\d", line)]
    if not (sample := sample[:: 1 + len(sample) // 100]):
        raise StepwatchError("it holds no numbers: check that it is a sensor's log")
    leading = re.compile(rf"\s*\[?({time_pattern(context.time_format)})({_AFTER_STAMP})").match

    def parted(line: str) -> tuple[str, str]:
        return (match[1], line[match.end() :]) if (match := leading(line)) else ("", line)

    if 3 * sum(map(bool, map(JsonLines(), sample))) > len(sample):
        return read_records((map(parted, lines) for lines in blocks), JsonLines(), context)
    if first[0].strip() in ("[", "{"):
        raise StepwatchError("it is one JSON document: save it as JSON lines, an object a line")
    if is_event_log(sample):
        context.tell("it is a log of events, so only each item's new state is read")
        changes = StateChanges([parted(line)[1] for line in first])
        return read_records((map(parted, lines) for lines in blocks), changes, context)
    stamps = [match for line in sample if (match := leading(line)) and line[match.end() :]]
    stamp, after = stamps[-1].groups() if 2 * len(stamps) > len(sample) else ("", ",")
    is_cell = after.strip(" ") in (";", "|", "\t") or (after[:1] == "," and ", " not in stamp)
    bodies = [parted(line)[1] for line in first]
    lines = join_quoted(first) if is_cell else bodies
    bare = _unbracketed if mostly(_TUPLE.fullmatch(line) for line in lines[-100:] if line) else list
    if not (separator := table_separator(bare(lines), context, is_stamped=not is_cell)):
        return read_records((map(parted, x) for x in blocks), Printed(bodies, context), context)
    if is_cell:
        table = (cells_of(bare(join_quoted(lines)), separator) for lines in blocks)
        return read_grid(with_whole_numbers(table, context) if separator == "," else table, context)
    is_terminal = bool(re.search(r"[]>]", after))
    separator = " " if separator == ONE_COLUMN and not is_terminal else separator

    def rows(lines: list[str]) -> list[Row]:
        times, rests = zip(*map(parted, lines), strict=True)
        texts = [x if t else _TIME_TITLES.sub("", x) for t, x in zip(times, rests, strict=True)]
        return list(map(_stamped, times, cells_of(bare(texts), separator)))

    # A time that is parted from the rest as cells are has column numbers, as they do.
    *own, last = cells_of([f"{stamp}{after}0"], separator)[0]
    return read_grid(map(rows, blocks), context, 0 if is_terminal or last[2:] else len(own))


def _unbracketed(lines: list[str]) -> list[str]:
    return [match[1].replace("'", '"') if (match := _TUPLE.fullmatch(x)) else x for x in lines]


def _stamped(stamp: str, cells: Row) -> Row:
    """A terminal stamps every line, so only one that holds a reading may count as timed."""
    is_reading = any(re.match(r"\W*\d", c) or (c.strip() and is_missing(c)) for c in cells)
    return [stamp if is_reading else "time" if any(cells) else "", *cells]
