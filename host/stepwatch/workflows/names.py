"""The one check of a new name, for the page, `board` and `flash`."""

import contextlib
from collections.abc import Iterable
from pathlib import Path

from stepwatch.database.boards import KnownBoard, known_boards
from stepwatch.database.schema import reading
from stepwatch.errors import StepwatchError


def plain_name(text: str) -> str:
    if not (name := " ".join(text.split())) or not name.isprintable():
        raise StepwatchError("a name needs some letters or digits, in plain text")
    return name


def board_name(text: str, others: Iterable[KnownBoard]) -> str:
    name = plain_name(text)
    for other in others:
        if other.is_called(name):
            raise StepwatchError(
                f"another board is called {name} already ({other.whereabouts()}): choose another "
                f"name. To take a dead board's place, use `stepwatch flash --replace {other.board}`"
            )
    return name


def boards_in(database: str | Path) -> list[KnownBoard]:
    """A board can be named where there is no database."""
    with contextlib.suppress(StepwatchError), reading(database) as connection:
        return known_boards(connection)
    return []
