"""Logs that are not text: numpy arrays and Excel workbooks."""

import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time
from itertools import chain, islice
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from stepwatch.errors import StepwatchError
from stepwatch.logs.columns import Column
from stepwatch.logs.context import Context, check_size
from stepwatch.logs.grid import Row, read_grid
from stepwatch.logs.wide import find_layout, long_rows


def read_npy(file: IO[bytes]) -> list[Column]:
    try:
        array = np.load(file, allow_pickle=False)
    except (ValueError, EOFError, MemoryError, SyntaxError, TokenError) as error:
        raise StepwatchError(f"numpy cannot load it ({error}): save an array of numbers") from None
    if array.dtype.names and array.ndim == 1:
        parts = {name: array[name] for name in array.dtype.names}
    elif array.ndim == 1 or (array.ndim == 2 and 1 in array.shape):
        parts = {"value": array.ravel()}
    elif array.ndim == 2 and array.shape[0] >= array.shape[1]:
        parts = {f"column {number}": part for number, part in enumerate(array.T, 1)}
    else:
        raise StepwatchError(f"its shape is {array.shape}: save it with a reading a row")
    check_size(len(parts), array.size // (len(parts) or 1))
    columns = []
    for number, (name, part) in enumerate(parts.items(), 1):
        if part.dtype.kind == "M":
            seconds = (part - np.datetime64(0, "s")) / np.timedelta64(1, "s")
            columns.append(Column(name, number, "time", seconds, time_kind="local"))
        elif part.dtype.kind in "fiub" and part.ndim == 1:
            values = np.where(np.isfinite(part), part.astype(np.float64), np.nan)
            columns.append(Column(name, number, "number", values, bool(array.dtype.names)))
    return columns


def read_xlsx(file: IO[bytes], context: Context) -> list[Column]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # of styles, which hold no readings
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            if context.sheet and context.sheet not in sheets:
                raise StepwatchError(f"choose a --sheet from: {', '.join(sheets)}")
            name = context.sheet or max(sheets, key=lambda title: _length(sheets[title]))
            if len(sheets) > 1 and not context.sheet:
                context.tell(f"read the longest sheet, {name!r}; --sheet names another")
            sheets[name].reset_dimensions()
            batches = _batches(sheets[name].iter_rows(values_only=True))
            batches = chain([first := next(batches, [])], batches)
            if layout := find_layout(first, context):
                batches = long_rows(layout, chain.from_iterable(batches), context)
            return read_grid(batches, context)
        except StepwatchError:
            raise
        except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, OSError, TypeError):
            raise StepwatchError("it is no whole .xlsx workbook: unzip it, or export CSV") from None


def _length(sheet: Any) -> tuple[int, int]:
    """Count some rows, since the length that a sheet declares may be wrong or absent."""
    declared = sheet.max_row or 0
    sheet.reset_dimensions()
    return sum(map(any, islice(sheet.iter_rows(values_only=True), 1000))), declared


def _batches(rows: Iterator[tuple[object, ...]]) -> Iterator[list[Row]]:
    while batch := list(islice(rows, 5000)):
        cells = [[_text(value) for value in row] for row in batch]
        width = max((at + 1 for row in cells for at, cell in enumerate(row) if cell), default=1)
        yield [(row + [""] * width)[:width] for row in cells]


def _text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return f"{value:.16e}"  # which nobody could take for thousands
    return "" if value is None else str(value)
