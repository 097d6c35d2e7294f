"""Tables of rows and columns: find the header, and keep the rows that fit."""

import re
from collections.abc import Iterator
from itertools import chain

from stepwatch.errors import StepwatchError
from stepwatch.logs.columns import Column, Kind, TableBuilder, kind_of
from stepwatch.logs.context import Context, check_width, quoted
from stepwatch.logs.dates import is_time
from stepwatch.logs.numbers import is_missing, is_number
from stepwatch.logs.separators import usual_width
from stepwatch.text import FORMULA_STARTS

Row = list[str]

_RECORDING = re.compile(r"# stepwatch recording, version (\d+)")
_UNIT = re.compile(r"[\[(].*[\])]|\S{0,3}|deg\w*")
_SAMPLE_ROWS = 3000


def read_grid(batches: Iterator[list[Row]], context: Context) -> list[Column]:
    first: list[Row] = []
    while len(first) < _SAMPLE_ROWS and (batch := next(batches, None)) is not None:
        first += batch
    _check_recording(first)
    width = usual_width(first[:_SAMPLE_ROWS]) or max(map(len, first), default=0)
    check_width(width)
    fitting = [row for row in first if len(row) == width]
    kinds = [kind_of([row[at] for row in fitting[:_SAMPLE_ROWS]]) for at in range(width)]
    start = next((at for at, row in enumerate(first) if _is_data(row, kinds)), len(first))
    header = _header(first[:start], kinds) if start < len(first) else None
    if header and len(header) > width:  # its last columns are empty in most rows
        kinds += [None] * (len(header) - width)
    for row in first[:start]:
        if row is not header and any(map(str.strip, row)):
            context.skip("title line", " ".join(row).strip())
    names = _names(header or [], len(kinds))
    builder = TableBuilder(context)
    for batch in chain([first[start:]], batches):
        rows = _fit(batch, kinds, width, context)
        if rows:
            kept = builder.add(dict(zip(names, zip(*rows, strict=True), strict=True)))
            for at in (~kept).nonzero()[0]:
                _skip(rows[at], header, context)
    misfits, example = context.skipped.get("odd row", (0, ""))
    if misfits > 5 + builder.rows / 5:
        raise StepwatchError(
            f"{misfits:,} rows, such as {quoted(example)}, do not have the {width} columns of the "
            "rest: put quotes round cells that hold the separator, or split the log"
        )
    columns = builder.finish()
    for column, cell in zip(columns, chain(header or [], [""] * len(kinds)), strict=False):
        column.named = bool(cell.strip())
    return columns


def _check_recording(rows: list[Row]) -> None:
    match = _RECORDING.match(",".join(rows[0])) if rows else None
    if match and match[1] != "1":
        raise StepwatchError("a newer stepwatch recorded it: update this one")
    if match:
        del rows[0]


def _is_data(row: Row, kinds: list[Kind | None]) -> bool:
    typed = [
        (is_time if kind == "time" else is_number)(cell)
        for cell, kind in zip(row, kinds, strict=False)
        if kind in ("number", "time") and not is_missing(cell)
    ]
    if "time" in kinds and len(row) > (at := kinds.index("time")) and is_time(row[at]):
        return True
    # Dashes alone are a row of units, or a rule under the header.
    all_missing = all(map(is_missing, row)) and any(cell.strip("- ") for cell in row)
    return len(row) == len(kinds) and (all(typed) if typed else all_missing)


def _header(rows: list[Row], kinds: list[Kind | None]) -> Row | None:
    """Choose among the rows before the data: a title, names, units and so on."""
    width = len(kinds)
    rows = [row for row in rows if any(re.search(r"\w", cell) for cell in row)]
    if width == 1:
        is_name = rows and len(rows[-1]) == 1 and not re.search(r"^\W{3}|: |[.!]$", rows[-1][0])
        return rows[-1] if is_name else None

    def filled(row: Row) -> int:
        return len({cell.strip() for cell in row if cell.strip() and not is_number(cell)})

    def rank(at: int) -> tuple[bool, bool, bool, int, bool, int]:
        row = rows[at]
        is_units = at > 0 and all(_UNIT.fullmatch(cell.strip()) for cell in row)
        timed = any(re.search("time|date|zeit|datum", cell, re.IGNORECASE) for cell in row)
        is_comment = len(row[0]) > 1 and row[0].startswith("#")
        return (
            2 * filled(row) > width,
            not is_comment,
            len(row) == width,
            filled(row) + timed,
            not is_units,
            at,
        )

    near = range(max(0, len(rows) - 6), len(rows))
    # A header may be longer than the rows, or lack only a separator that ends them.
    least = max((at + 1 for at, kind in enumerate(kinds) if kind), default=width)
    is_noise = re.compile(r"0x[0-9a-f]|^>>>|^MPY:|^MicroPython v|^Type \"help").search
    fits = [at for at in near if len(rows[at]) >= least and not is_noise(",".join(rows[at]))]
    if fits:
        return rows[max(fits, key=rank)]
    if (
        rows
        and 1 < filled(rows[-1]) == len(rows[-1])
        and not is_noise(",".join(rows[-1]))
        and "time" in kinds
    ):
        if kinds[:2] == ["time", "time"] and len(rows[-1]) == least - 1:
            return ["date", *rows[-1]]  # spaces part the cells, and also the date from the time
        raise StepwatchError(
            f"the header has {len(rows[-1])} columns and the rows have {width}: name each column, "
            "or if numbers have decimal commas, separate the cells with semicolons"
        )
    return None


def _names(header: Row, width: int) -> list[str]:
    names: list[str] = []
    for number, cell in enumerate([*header, *[""] * width][:width], 1):
        name = " ".join(cell.split())
        if number == 1 and len(name) > 1:
            name = name.removeprefix("#").strip()
        if name[:1] == "'" and name[1:].startswith(FORMULA_STARTS):  # as `record` guards it
            name = name[1:]
        name = name or ("value" if width == 1 else f"column {number}")
        names.append(f"{name} (column {number})" if name in names else name)
    return names


def _fit(rows: list[Row], kinds: list[Kind | None], usual: int, context: Context) -> list[Row]:
    """Return the rows that have, or can safely be given, a cell for each column."""
    width = len(kinds)
    fitted = []
    for row in rows:
        if len(row) == width and row[0].strip() and row[0][0] != "#":
            fitted.append(row)
        elif not any(map(str.strip, row)):
            context.skip("empty row")
        elif row[0].startswith("#") and not is_missing(row[0]):
            context.skip("comment", " ".join(row))
        elif len(row) >= usual and not any(map(str.strip, row[width:])):
            fitted.append((row + [""] * width)[:width])
        elif 1 < len(row) < width and kinds[0] == "time" and is_time(row[0]):
            fitted.append(row + [""] * (width - len(row)))
        else:
            has_data = sum(is_number(cell) or is_time(cell) for cell in row) > len(row) / 2
            context.skip("odd row" if has_data else "text line", " ".join(row).strip())
    return fitted


def _skip(row: Row, header: Row | None, context: Context) -> None:
    cells, names = ([cell.strip() for cell in part if cell.strip()] for part in (row, header or []))
    if cells != names and sorted(cells) == sorted(names):
        raise StepwatchError("its columns change order part way: split it at the second header")
    context.skip("repeated header" if cells == names else "text line", " ".join(cells))
