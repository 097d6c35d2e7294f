"""Which character parts the cells of a table."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from stepwatch.errors import StepwatchError
from stepwatch.logs.context import Context, check_size, mostly, quoted, takes_turns
from stepwatch.logs.dates import is_time, kind_of, time_pattern
from stepwatch.logs.numbers import is_number, is_reading

ONE_COLUMN = "\n"
_NUMBER = re.compile(r"(?:^|[\s:=(\[,;|])[-+]?\d|\d\.\d")
_LABELLED = re.compile(r"[^\W\d][^:=,;]{0,20}[:=]\s*[-+]?\d")
_RUN = r'[^"\n]*+'
_OPEN = re.compile(rf'(?m)^(?:{_RUN}"{_RUN}")*+{_RUN}(?<![^,;\t|\n])"(?:{_RUN}\n){{1,4}}{_RUN}"')
_PAIR = re.compile(r"\s*(-?\d+),(\d+)\s*")


def cells_of(lines: list[str], separator: str) -> list[list[str]]:
    def with_quotes(line: str) -> list[str]:
        # A line at a time, so that a stray quote in boot noise cannot swallow the lines after it.
        delimiter = "\x1f" if separator == ONE_COLUMN else separator
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))

    mark = None if separator == " " else separator
    return [with_quotes(x) if '"' in x and x.count('"') > 1 else x.split(mark) for x in lines]


def join_quoted(lines: list[str]) -> list[str]:
    """Put back together a quoted cell that holds line ends."""
    text = "\n".join(lines)
    return _OPEN.sub(lambda m: m[0].replace("\n", " "), text).split("\n") if '"' in text else lines


def usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if any(map(is_reading, row)))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def table_separator(lines: list[str], context: Context, *, is_stamped: bool) -> str | None:
    """Return the first separator whose cells hide no numbers, or whose header names them all."""
    numeric = [line for line in lines if re.search(r"\d", line)]
    sample = numeric[len(numeric) // 3 :][:150]  # past any title
    check_size(max((line.count(mark) for line in sample for mark in ",;\t"), default=0))
    time, top = re.compile(time_pattern(None)), lines[: lines.index(sample[0])] if sample else []
    times = time.findall("\0".join(sample))
    is_labelled = mostly(_LABELLED.search(time.sub("0", line)) for line in sample)
    for separator in ("\t", ";", "|", ",", ONE_COLUMN, " "):
        width = usual_width(rows := cells_of(sample, separator))
        rows = [row for row in rows if len(row) == width]
        least = len(sample) * (0.8 if separator in (" ", ONE_COLUMN) else 0.3)
        if (width == 1) != (separator == ONE_COLUMN) or not width or len(rows) < least:
            continue
        is_pairs = separator == "," and mostly(map(is_number, sample))
        if is_pairs and _is_decimal_comma(lines, context, is_stamped):
            return ONE_COLUMN
        above = [" ".join(row) for row in cells_of(top, separator) if len(row) >= width]
        is_headed = separator != " " and not all(map(_NUMBER.search, above))
        if is_headed and any(is_reading(cell) for row in rows for cell in row[1:]):
            return separator
        is_torn = separator == " " and mostly(not all(map(is_time, x.split())) for x in times)
        if not (is_labelled or is_torn or any(map(_hides_numbers, zip(*rows, strict=True)))):
            return separator
    return None


def _hides_numbers(cells: Sequence[str]) -> bool:
    is_whole = is_time if kind_of(cells) == "time" else is_number
    # A space parts two numbers, not thousands.
    odd = [c for c in cells if not is_whole(c) or re.fullmatch(r"\d{3}( \d{3})+", c)]
    return 3 * sum(bool(_NUMBER.search(c)) for c in odd) > len(cells) and not takes_turns(cells)


def _is_decimal_comma(lines: list[str], context: Context, is_stamped: bool) -> bool:
    """Tell one column of numbers like 21,40 from two columns of whole numbers."""
    if context.decimal or not (pairs := [match for x in lines if (match := _PAIR.fullmatch(x))]):
        return context.decimal == ","
    header = "".join([line for line in lines[: lines.index(pairs[0][0])] if line.strip()][-1:])
    if re.fullmatch(r"[^\d,]*[^\W\d][^,]*,[^,]+", header):
        return False
    is_named = re.fullmatch(r"[^,:>]*[^\W\d][^,:>]*", header)
    if is_named or any(re.fullmatch(r"0\d+", pair[2]) for pair in pairs):
        return True
    wholes = [int(pair[1]) for pair in pairs]
    counts_up = all(later > earlier for earlier, later in pairwise(wholes))
    # Fractions of a reading that moves by whole units would sometimes start with a zero.
    if counts_up or (len(set(wholes)) > 2 and sum(len(pair[2]) > 1 for pair in pairs) > 50):
        return False
    doubt = f"{quoted(pairs[0][0])} could be one number or two"
    if not is_stamped:
        raise StepwatchError(f"{doubt}: add `--decimal ,` for one, or `--decimal .` for two")
    context.tell(f"warning: {doubt}, and was read as one; `--decimal .` makes it two")
    return True
