"""Note what a board has told a command, while no monitor is there to hear it."""

import contextlib
from pathlib import Path

from stepwatch.database.boards import known_boards
from stepwatch.database.requests import has_monitor
from stepwatch.database.schema import changing
from stepwatch.database.setups import Snapshot
from stepwatch.database.store import write_notes
from stepwatch.errors import StepwatchError


def remember(database: str | Path, snapshot: Snapshot) -> None:
    """Keep `status` and the board's name true until a monitor next hears it."""
    if Path(database).exists() and not has_monitor(database):
        with contextlib.suppress(StepwatchError), changing(database) as connection:
            if snapshot.board.board in (known.board for known in known_boards(connection)):
                write_notes(connection, snapshot.notes())
