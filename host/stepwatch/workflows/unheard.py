"""Boards that `flash` gave a Wi-Fi key, and that no monitor has heard."""

from pathlib import Path

from stepwatch.database.boards import KnownBoard, mark_namesakes
from stepwatch.errors import StepwatchError
from stepwatch.link.connection import Connection
from stepwatch.link.keys import Keys
from stepwatch.link.setups import SetupLink
from stepwatch.workflows.board import choose_boards


def choose_to_forget(database: str | Path, name: str | None, port: str | None) -> list[KnownBoard]:
    """As `choose_boards`, but among those boards too."""
    boards = choose_boards(database, None, None)
    heard = {board.board for board in boards}
    unheard = [KnownBoard(*one) for one in Keys(database).holders().items() if one[0] not in heard]
    if not unheard or (port and choose_boards(database, name, port)[0].board):
        return choose_boards(database, name, port)
    mark_namesakes(boards := [*boards, *unheard])
    if port:
        with Connection(port, "hello") as connection:
            name = SetupLink(connection).status.board
    if not (found := [board for board in boards if name is None or name in board.labels()]):
        choices = ", ".join(map(str, boards))
        raise StepwatchError(f"there is no board {name!r}: name one of {choices}")
    return found
