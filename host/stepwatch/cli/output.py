"""Results go to stdout; notes and warnings to stderr."""

import json
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from stepwatch.text import printable


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def say(message: str = "") -> None:
    print(printable(message), flush=True)


def agrees(question: str) -> bool:
    note(f"{question} Type yes or no.")
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def print_json(fields: Mapping[str, object]) -> None:
    print(json.dumps({name: value for name, value in fields.items() if value is not None}))


def print_topics(topics: Sequence[tuple[str, str]]) -> None:
    indent = max(len(topic) for topic, _ in topics) + 4
    width = max(indent + 30, min(100, shutil.get_terminal_size().columns))
    for topic, words in topics:
        first = f"  {topic}".ljust(indent)
        print(
            textwrap.fill(
                printable(words), width, initial_indent=first, subsequent_indent=" " * indent
            ),
            flush=True,
        )


@contextmanager
def progress(label: str, total: float | None) -> Iterator[Callable[[], None]]:
    """Show a bar on a terminal while the block runs, and yield the call that advances it."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        # With a single step there is no share to show, so the bar pulses.
        task = bar.add_task(label, total=None if total == 1 else total)
        yield lambda: bar.advance(task)
