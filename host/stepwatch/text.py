"""Words and numbers as people read them."""

import math
import os
import re
import shlex
from collections.abc import Sequence

from stepwatch.on_off import state_word

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def natural_order(name: str) -> str:
    """Return a key that sorts "room 2" before "room 10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount(value: float, *, signed: bool = False) -> str:
    """Return three significant digits, or a whole number if that takes more."""
    sign = "+" if signed else ""
    return format(value, f"{sign},.0f" if 999.5 <= abs(value) < 1e12 else f"{sign}.3g")


def levels(*values: float) -> list[str]:
    """Return readings with enough digits to show how they differ."""
    largest, spread = max(map(abs, values)), max(values) - min(values)
    if not 1e-4 < largest < 1e12:
        return [f"{value:.4g}" for value in values]
    unit = min(largest / 10, max(spread, largest * 1e-7) if spread else largest)
    decimals = max(0, 1 - math.floor(math.log10(unit)))
    return [f"{value:z,.{decimals}f}" for value in values]


def between(before: float, after: float) -> str:
    return "from {} to {}".format(*levels(before, after))


def reading_words(value: float | None, unit: str) -> str:
    """Return a reading to five digits, or a whole number if that takes more."""
    if value is None:
        return ""
    if word := state_word(value, unit):
        return word
    return f"{format(value, ',.0f' if 9999.5 <= abs(value) < 1e15 else ',.5g')} {unit}".rstrip()


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def shell_word(path: str) -> str:
    """Return a file name as it must be typed in a command."""
    path = f"./{path}" if path.startswith("-") else path
    return f'"{path}"' if os.name == "nt" else shlex.quote(path)


def spreadsheet_text(text: str) -> str:
    """Keep a spreadsheet from running a CSV cell as a formula."""
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text
