"""Which character parts the cells of a table."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise

from stepwatch.errors import StepwatchError
from stepwatch.logs.context import Context, check_width, quoted
from stepwatch.logs.dates import is_time
from stepwatch.logs.numbers import is_number

Splitter = Callable[[str], list[str]]

_ONE_COLUMN = "\n"
_PAIR = re.compile(r"\s*(-?\d+),(\d+)\s*")


def splitter(separator: str) -> Splitter:
    def split(line: str) -> list[str]:
        if '"' not in line:
            return line.split(None if separator == " " else separator)
        # A line at a time, so that a stray quote in boot noise cannot swallow the lines after it.
        delimiter = "\x1f" if separator == _ONE_COLUMN else separator
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))

    return split


def join_quoted(lines: list[str]) -> Iterator[str]:
    """Put back together a quoted cell that holds line ends."""
    at = 0
    while at < len(lines):
        length = 1
        if lines[at].count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*(""[^"]*)*$', lines[at]):
            closing = (n for n, line in enumerate(lines[at + 1 : at + 5], 2) if line.count('"') % 2)
            length = next(closing, 1)
        yield " ".join(lines[at : at + length])
        at += length


def usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if any(map(is_number, row)))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def choose_separator(lines: list[str], context: Context) -> Splitter:
    """Choose the separator that leaves the most characters in cells that make sense."""
    sample = [line for line in lines if re.search(r"\d", line)]
    sample = sample[:: 1 + len(sample) // 60]
    check_width(max((line.count(mark) for line in sample for mark in ",;\t"), default=0))

    def sense(separator: str) -> float:
        rows = [splitter(separator)(line) for line in sample]
        width = usual_width(rows)
        if width < (1 if separator == _ONE_COLUMN else 2):
            return 0
        cells = [cell.strip() for row in rows if len(row) == width for cell in row]
        if separator == _ONE_COLUMN:  # where a space parts two numbers, not thousands
            cells = [cell for cell in cells if not re.fullmatch(r"\d+( \d+)+", cell)]
        good = sum(len(c) + 1 for c in cells if is_number(c) or is_time(c) or _is_word(c))
        return min(0.9, good / sum(len(line.replace('"', "")) + 1 for line in sample))

    scores = {separator: sense(separator) for separator in ("\t", ";", "|", ",", _ONE_COLUMN, " ")}
    # Any sense at all from a tab or semicolon is no accident; a comma or space may be a number's.
    certain = [mark for mark in ("\t", ";", "|") if scores[mark] > 0.2]
    best = max(certain or scores, key=scores.__getitem__)
    if not scores[best]:
        best = next((mark for mark in "\t;," if sample and mark in sample[-1]), _ONE_COLUMN)
    elif (
        best == "," and scores[_ONE_COLUMN] > scores[","] / 2 and _is_decimal_comma(lines, context)
    ):
        best = _ONE_COLUMN
    return splitter(best)


def _is_word(cell: str) -> bool:
    return not re.search(r"^\W*\d|[;\t]| \d", cell)


def _is_decimal_comma(lines: list[str], context: Context) -> bool:
    """Tell one column of numbers like 21,40 from two columns of whole numbers."""
    if context.decimal:
        return context.decimal == ","
    pairs = [match for line in lines if (match := _PAIR.fullmatch(line))]
    if not pairs:
        return False
    header = [line for line in lines[: lines.index(pairs[0][0])] if line.strip()][-1:]
    if header and re.fullmatch(r"[^\d,]*[^\W\d][^,]*,[^,]+", header[0]):
        return False
    if any(re.fullmatch(r"0\d+", pair[2]) for pair in pairs):
        return True
    if header and re.fullmatch(r"[^,:>]*[^\W\d][^,:>]*", header[0]):
        return True
    wholes = [int(pair[1]) for pair in pairs]
    counts_up = all(later > earlier for earlier, later in pairwise(wholes))
    # Fractions of a reading that moves by whole units would sometimes start with a zero.
    if counts_up or (len(set(wholes)) > 2 and sum(len(pair[2]) > 1 for pair in pairs) > 50):
        return False
    raise StepwatchError(
        f"{quoted(pairs[0][0])} could be one number or two: add `--decimal ,` for one, "
        "or `--decimal .` for two"
    )
