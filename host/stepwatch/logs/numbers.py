"""Numbers as people write them."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.on_off import on_or_off

# NaN stands for a missing reading, and these for a garbled cell and one that its row lacks.
UNREADABLE, ABSENT = -math.inf, math.inf
# These stand for such words until it is known whose they are. No log holds either number.
ON, OFF = math.nextafter(1, 2), 1e-300
_MISSING = {"", "-", "--", "---", "?", "nan", "-nan", "na", "n/a", "null", "none", "inf", "-inf"}
_MISSING |= {"unavailable", "unknown", "missing", "ovf", "err", "error", "\\n"}
_MISSING |= {"#n/a", "#nv", "#div/0!", "#value!", "#num!"}
_NUMBER = re.compile(
    r"""[='"]*([-+\u2212]?(?:\d{1,3}(?:[ '\u2019\xa0\u202f]\d{3})+|\d*)(?:[.,]\d+)*[.]?)"""
    r"""([eE][-+]?\d+)?\s*([^\d\s.,:;=+"-][^\d\s,;:"]{0,7}[23]?)?"?""",
    re.ASCII,
)
_STYLES = {  # no thousands start with a zero, so 0,067 is a fraction
    ".": re.compile(r"[-+]?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?"),
    ",": re.compile(r"[-+]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?"),
}
_LONGEST = 400  # characters
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN = str.maketrans("\u2212", "-", " '\u2019\xa0\u202f")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def _parts(cell: str) -> tuple[str, str, str] | None:
    """Return a number's digits, exponent and unit."""
    return _short_cells_parts(cell) if len(cell) < _LONGEST else None


@lru_cache(4096)  # each guess at a log's layout goes over the same first rows
def _short_cells_parts(cell: str) -> tuple[str, str, str] | None:
    match = _NUMBER.fullmatch(cell.strip().translate(_FULL_WIDTH))
    if not match or not any(character.isdigit() for character in match[1]):
        return None
    digits = match[1].translate(_PLAIN)
    fits = any(style.fullmatch(digits) for style in _STYLES.values())
    return (digits, match[2] or "", match[3] or "") if fits else None


def is_number(cell: str, mark: str | None = None) -> bool:
    return bool((parts := _parts(cell)) and (not mark or _STYLES[mark].fullmatch(parts[0])))


def is_reading(cell: str) -> bool:
    return is_number(cell) or on_or_off(cell) is not None


def decimal_mark(cells: Sequence[str]) -> str | None:
    """Return the decimal mark that most of the cells prove, if any do."""
    votes: Counter[str] = Counter()
    for digits, exponent, _ in filter(None, map(_parts, cells)):
        fits = [mark for mark, style in _STYLES.items() if style.fullmatch(digits)]
        votes.update(fits if len(fits) == 1 else [m for m in fits if exponent and m in digits])
    return max(_STYLES, key=votes.__getitem__) if votes else None


class NumberParser:
    """Reads one column, and holds it to one decimal mark and one unit."""

    def __init__(self, mark: str | None) -> None:
        self._mark = mark
        self._unit = ""

    def parse(self, cells: Sequence[str], hint: str | None = None) -> Floats:
        """Return the values. `hint` is the mark that the other columns use."""
        if "," not in (self._mark, hint):
            with suppress(ValueError):
                values = np.array(cells, dtype=np.float64)
                return np.where(np.isinf(values), np.nan, values)
        distinct = list(dict.fromkeys(cells))
        self._mark = self._mark or decimal_mark(distinct[:2000])
        units = Counter(parts[2] for parts in map(_parts, distinct[:200]) if parts)
        usual = [unit for unit, count in units.most_common() if unit and 4 * count > units.total()]
        self._unit = self._unit or "".join(usual[:1])
        known = {cell: self._read(cell, self._mark or hint) for cell in distinct}
        return np.fromiter(map(known.__getitem__, cells), np.float64, len(cells))

    def _read(self, cell: str, mark: str | None) -> float:
        if mark == ".":
            with suppress(ValueError):
                return value if math.isfinite(value := float(cell)) else math.nan
        if (state := on_or_off(cell)) is not None:
            return ON if state else OFF
        if not (parts := _parts(cell)):
            return math.nan if is_missing(cell) else UNREADABLE
        digits, exponent, unit = parts
        mark = mark or "."
        # With no mark known, 1,234 could be a fraction or thousands.
        is_unsure = not self._mark and ("." if mark == "," else ",") in digits
        if is_unsure or unit not in ("", self._unit) or not _STYLES[mark].fullmatch(digits):
            return UNREADABLE
        value = float(digits.replace("," if mark == "." else ".", "").replace(",", ".") + exponent)
        return value if math.isfinite(value) else math.nan
