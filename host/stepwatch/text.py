"""Words and numbers as people read them."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount(value: float, *, signed: bool = False) -> str:
    """Return three significant digits, or a whole number if that takes more."""
    sign = "+" if signed else ""
    return format(value, f"{sign},.0f" if 999.5 <= abs(value) < 1e12 else f"{sign}.3g")


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
