"""Put together the numbers that their decimal commas have split, in a file of commas."""

import re
from collections.abc import Iterator
from itertools import chain, combinations, pairwise

import numpy as np

from stepwatch.errors import StepwatchError
from stepwatch.logs.context import SAMPLE_LINES, Context, listed, mostly, quoted
from stepwatch.logs.dates import is_time
from stepwatch.logs.grid import Row
from stepwatch.logs.numbers import is_missing, is_number

_WHOLE = re.compile(r"\s*[-+]?(0|[1-9]\d*|[1-9]\d{0,2}(\.\d{3})+)")
_FRACTION = re.compile(r"\d+(\s*[^\d\s.:/-]{1,8})?\s*")
_THOUSANDS = re.compile(r"(^|,)-?[1-9]\d{0,2},\d{3}\.\d")
_RARE = 0.02  # of the rows, which may be garbled
_LEAST_CARRIES = 10
_USUAL_CARRY = 0.25  # at the least
_CARRYING = 0.8  # of a whole part's steps by one send its fraction the other way
_MOST_OPEN = 16  # pairs, among which every choice is tried


def with_whole_numbers(batches: Iterator[list[Row]], context: Context) -> Iterator[list[Row]]:
    """Return the rows, mended if they are wider than their header and only one way fits."""
    first = next(batches, [])
    batches = chain([first], batches)
    top = next((at for at, row in enumerate(first) if _is_data(row)), 0)
    header = next((row for row in reversed(first[:top]) if any(map(str.strip, row))), [])
    rows = [row for row in first[top : top + SAMPLE_LINES] if _is_data(row)]
    wider = [row for row in rows if len(row) > len(header)]
    if context.decimal == "." or len(header) < 2 or len(wider) <= _RARE * len(rows):
        return batches
    width = int(np.quantile([len(row) for row in wider], 1 - _RARE, method="lower"))
    columns = list(zip(*(row for row in wider if len(row) == width), strict=True))
    pairs = [at for at in range(width - 1) if _may_pair(columns[at], columns[at + 1])]
    proven = [at for at in pairs if _is_one_number(columns[at], columns[at + 1])]
    surplus, last = width - len(header), columns[len(header) - 1]
    ends_empty = not any(cell.strip() for column in columns[len(header) :] for cell in column)
    ways = _ways(pairs, proven, surplus) or _ways(pairs, proven, surplus - (not any(columns[-1])))
    is_sure = bool(proven or context.decimal)
    is_timed = any(map(is_time, wider[0]))
    # Without proof, a row may just end in a comma, or stand under a title.
    is_odd = (surplus > 1 or not any(last)) if ends_empty else (is_timed or surplus == len(header))
    has_thousands = all(_THOUSANDS.search(",".join(row)) for row in wider)
    if not ((pairs and is_sure) or ((ways or has_thousands) and is_odd)):
        return batches
    if is_sure and len(ways) == 1:
        wholes = [at - n for n, at in enumerate(ways[0])]  # in the header's columns
        widths = len(header), width - len(wholes)
        if sum(_mended(row, wholes, widths) is None for row in rows) <= _RARE * len(rows):
            names = listed(header[at].strip() for at in wholes)
            context.tell(f"decimal commas split the numbers of {names}, so they were put together")
            return (_mend(batch, wholes, widths, context) for batch in batches)
    cure = "add `--decimal ,` or " * (len(ways) == 1 and not is_sure) + "export it with semicolons"
    raise StepwatchError(
        f"the header has {len(header)} columns and rows such as {quoted(','.join(wider[0]))} have "
        f"{len(wider[0])}: if numbers have commas in them, {cure}, or else name each column"
    )


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row if not is_missing(cell)]
    numbers = list(map(is_number, filled))
    return any(numbers) and (mostly(numbers) or any(map(is_time, row)))


def _may_pair(wholes: tuple[str, ...], fractions: tuple[str, ...]) -> bool:
    fits = [_is_pair(*pair) for pair in zip(wholes, fractions, strict=True)]
    if np.mean(fits) < 1 - _RARE:
        return False
    # A row's number or its time is no part of a reading.
    return not any(_counts(cells) for cells in (wholes, fractions))


def _is_pair(whole: str, fraction: str) -> bool:
    return bool(_WHOLE.fullmatch(whole) and _FRACTION.fullmatch(fraction))


def _counts(cells: tuple[str, ...]) -> bool:
    steps = np.diff([float(cell) for cell in cells if cell.isdecimal()])
    is_epoch = mostly(len(cell) >= len("1700000000") and cell.startswith("1") for cell in cells)
    rises = len(steps) > 1 and bool((steps > 0).all())
    return rises and (is_epoch or mostly(steps == np.median(steps)))


def _is_one_number(wholes: tuple[str, ...], fractions: tuple[str, ...]) -> bool:
    """Only a fraction starts with a zero, or falls back whenever the number before it rises."""
    pairs = [pair for pair in zip(wholes, fractions, strict=True) if _is_pair(*pair)]
    digits = [re.split(r"\D", fraction)[0] for _, fraction in pairs]
    if any(len(fraction) > 1 and fraction[0] == "0" for fraction in digits):
        return True
    steps = np.diff([abs(float(whole.replace(".", ""))) for whole, _ in pairs])
    carries = (steps * np.diff([float(f"0.{x}") for x in digits]))[abs(steps) == 1]
    if len(carries) < _LEAST_CARRIES:
        return False
    return bool(np.mean(carries < 0) >= _CARRYING and np.median(carries) < -_USUAL_CARRY)


def _ways(pairs: list[int], proven: list[int], count: int) -> list[list[int]]:
    """Return each choice of so many pairs that has the proven ones, and no cell twice."""
    free = [at for at in pairs if not {at - 1, at, at + 1} & set(proven)]
    if count < max(1, len(proven)) or len(free) > _MOST_OPEN:
        return []
    ways = (sorted([*proven, *more]) for more in combinations(free, count - len(proven)))
    return [way for way in ways if all(b - a > 1 for a, b in pairwise(way))]


def _mended(row: Row, wholes: list[int], widths: tuple[int, int], mark: str = ".") -> Row | None:
    """Return None if some of a row's numbers have no fraction, since nothing says which."""
    if len(row) <= widths[0] or (len(row) == widths[1] and not row[-1]):
        return row
    row = row.copy()
    for at in wholes:
        if at + 1 < len(row) and _is_pair(row[at], row[at + 1]):
            row[at : at + 2] = [row[at].replace(".", "") + mark + row[at + 1]]
        elif at < len(row) and is_number(row[at]):
            return None
    return row if len(row) in widths else None


def _mend(
    rows: list[Row], wholes: list[int], widths: tuple[int, int], context: Context
) -> list[Row]:
    kept = []
    for row in rows:
        if (mended := _mended(row, wholes, widths, context.decimal or ".")) is None:
            context.skip("odd row", ",".join(row))
        else:
            kept.append(mended)
    return kept
