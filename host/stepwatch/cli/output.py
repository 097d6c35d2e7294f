"""Results go to stdout; notes and warnings to stderr."""

import json
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from stepwatch.text import counted, printable

FEW_CHANNELS = 4  # that are each told of in full
_NUMBER = re.compile(r"[-+]?\d[\d,.]*(?:e[-+]\d+)?")
_SUBJECT = re.compile(r"(warning: )?(.*?): (.*)", re.DOTALL)


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def gathered_notes() -> Iterator[Callable[[str], None]]:
    """Yield a `note` for "CHANNEL: words". Where many channels differ only in numbers, one speaks.

    A warning also names the others.
    """
    notes: list[tuple[str, str]] = []
    alike: dict[str, list[str]] = {}

    def gather(message: str) -> None:
        parts = _SUBJECT.fullmatch(message)
        shape = f"{parts[1]}{_NUMBER.sub('0', parts[3])}" if parts else message
        notes.append((shape, message))
        alike.setdefault(shape, []).append(parts[2] if parts else "")

    try:
        yield gather
    finally:
        many = {shape for shape, names in alike.items() if len(set(names)) > FEW_CHANNELS}
        for shape, message in notes:
            if shape not in many:
                note(message)
            elif others := [*dict.fromkeys(alike.pop(shape, ()))][1:]:
                names = f": {', '.join(others)}" if message.startswith("warning") else ""
                note(f"{message} (much the same for {counted(len(others), 'other')}{names})")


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
