"""Note what a board has told a command, while no monitor is there to hear it."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from stepwatch.database.boards import known_as, known_boards
from stepwatch.database.requests import has_monitor
from stepwatch.database.schema import changing
from stepwatch.database.setups import Snapshot
from stepwatch.database.store import write_notes
from stepwatch.errors import StepwatchError


def remember(database: str | Path, snapshot: Snapshot, earlier_names: Sequence[str] = ()) -> None:
    """Keep `status` and the board's name true until a monitor next hears it."""
    if Path(database).exists() and not has_monitor(database):
        with contextlib.suppress(StepwatchError), changing(database) as connection:
            seen, names = snapshot.board, [*earlier_names, snapshot.board.name]
            if board := known_as(known_boards(connection), seen.board, seen.port, names):
                write_notes(connection, replace(snapshot, board=replace(seen, board=board)).notes())
