"""Numbers as people write them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from stepwatch.arrays import Floats, Mask
from stepwatch.errors import StepwatchError
from stepwatch.logs.context import Context, quoted

_MISSING = {"", "-", "--", "---", "?", "nan", "-nan", "na", "n/a", "null", "none", "inf", "-inf"}
_MISSING |= {"unavailable", "unknown", "missing", "ovf", "err", "error", "\\n"}
_MISSING |= {"#n/a", "#nv", "#div/0!", "#value!", "#num!"}
_NUMBER = re.compile(
    r"""[='"]*([-+\u2212]?(?:\d{1,3}(?:[ '\u2019\xa0\u202f]\d{3})+|\d*)(?:[.,]\d+)*[.]?)"""
    r"""([eE][-+]?\d+)?\s*([^\d\s.,:;=+"-][^\d\s,;:"]{0,7}[23]?)?"?""",
    re.ASCII,
)
_STYLES = {
    ".": re.compile(r"[-+]?(\d{1,3}(,\d{3})+|\d*)(\.\d*)?"),
    ",": re.compile(r"[-+]?(\d{1,3}(\.\d{3})+|\d*)(,\d*)?"),
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # a fraction, or thousands
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN = str.maketrans("\u2212", "-", " '\u2019\xa0\u202f")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def _parts(cell: str) -> tuple[str, str, str] | None:
    """Return a number's digits, exponent and unit."""
    match = _NUMBER.fullmatch(cell.strip().translate(_FULL_WIDTH)) if len(cell) < 400 else None
    if not match or not any(character.isdigit() for character in match[1]):
        return None
    digits = match[1].translate(_PLAIN)
    if not any(style.fullmatch(digits) for style in _STYLES.values()):
        return None
    return digits, match[2] or "", match[3] or ""


def is_number(cell: str) -> bool:
    return _parts(cell) is not None


def decimal_mark(cells: Sequence[str]) -> str | None:
    """Return the decimal mark that most of the cells prove, if any do."""
    votes = dict.fromkeys(_STYLES, 0)
    for cell in cells:
        if (parts := _parts(cell)) and (parts[1] or not _EITHER.fullmatch(parts[0])):
            fits = [mark for mark, style in _STYLES.items() if style.fullmatch(parts[0])]
            if len(fits) == 1 or (parts[1] and (fits := [m for m in fits if m in parts[0]])):
                votes[fits[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


class NumberParser:
    """Reads one column, and holds it to one decimal mark and one unit."""

    def __init__(self, context: Context) -> None:
        self._mark = context.decimal
        self._unit = ""
        self.hint: str | None = None  # the mark that the other columns use

    def parse(self, cells: Sequence[str]) -> tuple[Floats, Mask]:
        """Return the values, and which cells are neither numbers nor marks for a missing one."""
        if "," not in (self._mark, self.hint):
            try:
                return np.array(cells, dtype=np.float64), np.zeros(len(cells), dtype=bool)
            except ValueError:
                pass
        known = dict.fromkeys(cells, 0.0)
        self._mark = self._mark or decimal_mark(list(known)[:2000])
        values = [self._read(cell) for cell in known]
        known = dict(zip(known, values, strict=True))
        unreadable = {
            cell for cell, value in known.items() if value != value and not is_missing(cell)
        }
        return (
            np.fromiter(map(known.__getitem__, cells), np.float64, len(cells)),
            np.fromiter(map(unreadable.__contains__, cells), bool, len(cells)),
        )

    def _read(self, cell: str) -> float:
        if self._mark == ".":
            try:
                return float(cell)
            except ValueError:
                pass
        if not (parts := _parts(cell)):
            return math.nan
        digits, exponent, unit = parts
        if unit and self._unit not in ("", unit):
            raise StepwatchError(
                f"{quoted(cell)} is in a column of {self._unit}: convert the column to one unit"
            )
        self._unit = self._unit or unit
        mark = self._mark or self._settle(digits)
        if not _STYLES[mark].fullmatch(digits):
            return math.nan
        return float(digits.replace("," if mark == "." else ".", "").replace(",", ".") + exponent)

    def _settle(self, digits: str) -> str:
        if not _EITHER.fullmatch(digits):
            return decimal_mark([digits]) or "."
        if (self.hint or ".") in digits:
            return self.hint or "."
        raise StepwatchError(
            f"{digits} could be a fraction or thousands: add `--decimal ,` or `--decimal .`"
        )
