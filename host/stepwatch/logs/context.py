"""The options for reading one log, its limits, and what there is to say about it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from stepwatch.errors import StepwatchError
from stepwatch.text import counted

LONGEST_LINE = 65_536
MOST_COLUMNS = 1000
MOST_CELLS = 100_000_000


def quoted(text: str) -> str:
    return repr(text if len(text) <= 50 else f"{text[:50]}...")


def check_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise StepwatchError(
            f"it has over {MOST_COLUMNS:,} columns: save only those you need, a reading a row"
        )


def check_size(cells: int) -> None:
    if cells > MOST_CELLS:
        raise StepwatchError(f"it has over {MOST_CELLS:,} cells: split it into shorter logs")


@dataclass
class Context:
    decimal: str | None
    dates: str | None
    encoding: str | None
    sheet: str | None
    tell: Callable[[str], None]
    skipped: dict[str, tuple[int, str]] = field(default_factory=dict)  # a count and an example

    def skip(self, kind: str, text: str = "", count: int = 1) -> None:
        earlier, example = self.skipped.get(kind, (0, text))
        self.skipped[kind] = earlier + count, example

    def report_skipped(self) -> None:
        for kind, (count, example) in self.skipped.items():
            shown = f", such as {quoted(example)}" if count > 1 else f": {quoted(example)}"
            self.tell(f"skipped {counted(count, kind)}{shown if example else ''}")
