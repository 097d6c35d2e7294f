"""The options for reading one log, its limits, how it is judged, and what there is to say."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from operator import eq, ne

from stepwatch.errors import StepwatchError
from stepwatch.text import counted

SAMPLE_LINES = 3000  # by which a log is judged
LONGEST_LINE = 65_536
MOST_COLUMNS = 1000
MOST_CELLS = 100_000_000
TIME_UNITS = {"s": 1.0, "sec": 1, "secs": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600}
TIME_UNITS |= {"hours": 3600, "days": 86400, "ms": 1e-3, "millis": 1e-3, "msec": 1e-3}
TIME_UNITS |= {"milliseconds": 1e-3, "us": 1e-6, "µs": 1e-6, "micros": 1e-6, "ns": 1e-9, "%s": 1}


def mostly(marks: Iterable[object]) -> bool:
    return sum(1 if mark else -1 for mark in marks) > 0


def takes_turns(cells: Sequence[object]) -> bool:
    """Tell whether a few values come round in a fixed order, as the names of sensors do."""
    count, most = len(set(cells)), 0.9 * len(cells)
    comes_round = count + sum(map(eq, cells, cells[count:])) > most and 4 * count <= len(cells)
    return count == 1 or (comes_round and sum(map(ne, cells, cells[1:])) > most)


def listed(names: Iterable[str]) -> str:
    some = list(names)
    return ", ".join(some[:30]) + (f" and {len(some) - 30:,} more" if some[30:] else "")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 50 else f"{text[:50]}...")


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def check_lines(lines: list[str]) -> list[str]:
    if max(map(len, lines), default=0) > LONGEST_LINE:
        raise StepwatchError(f"a line has over {LONGEST_LINE:,} characters: save a row a line")
    return lines


def check_size(columns: int, rows: int = 1) -> None:
    if columns > MOST_COLUMNS:
        raise StepwatchError(f"it has over {MOST_COLUMNS:,} columns: save only those you need")
    if columns * rows > MOST_CELLS:
        raise StepwatchError(f"it has over {MOST_CELLS:,} cells: split it into shorter logs")


@dataclass
class Context:
    missing: Sequence[float]
    decimal: str | None
    dates: str | None
    encoding: str | None
    sheet: str | None
    tell: Callable[[str], None]
    time: list[str]
    time_format: str | None
    skipped: dict[str, tuple[int, str]] = field(default_factory=dict)  # a count and an example

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ",") or self.dates not in (None, "dmy", "mdy", "ymd"):
            raise StepwatchError('decimal must be "." or ",", and dates "dmy", "mdy" or "ymd"')
        self.time_unit_s = TIME_UNITS.get(self.time_format or "")
        self.time_format = None if self.time_unit_s else self.time_format

    def skip(self, kind: str, text: str = "") -> None:
        earlier, example = self.skipped.get(kind, (0, text))
        self.skipped[kind] = earlier + 1, example

    def report_skipped(self) -> None:
        for kind, (count, example) in self.skipped.items():
            shown = f", such as {quoted(example)}" if count > 1 else f": {quoted(example)}"
            self.tell(f"skipped {counted(count, kind)}{shown if example else ''}")
