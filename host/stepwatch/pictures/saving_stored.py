"""Save a picture of what a monitor has stored, if matplotlib is there to draw it."""

import time
from pathlib import Path

from stepwatch.database.boards import find_channel
from stepwatch.database.schema import reading
from stepwatch.database.verdicts import find_alarm
from stepwatch.errors import StepwatchError
from stepwatch.files import write_whole
from stepwatch.pictures.saving import plot_kind
from stepwatch.units import DAY_S


def save_alarm_plot(path: str | Path, database: str | Path, alarm: int | str) -> None:
    """Draw the readings round a stored alarm."""
    kind = plot_kind(path)
    from stepwatch.pictures.readings import WIDE, alarm_picture

    with reading(database) as connection:
        picture = alarm_picture(connection, find_alarm(connection, alarm), kind, WIDE)
    if not picture:
        raise StepwatchError(
            f"alarm {alarm} has no readings to draw: for later ones, update its board with "
            "`stepwatch flash`"
        )
    write_whole(path, picture)


def save_history_plot(
    path: str | Path, database: str | Path, name: str, last_s: float = DAY_S
) -> None:
    """Draw a channel's history, with its alarms."""
    kind = plot_kind(path)
    from stepwatch.pictures.readings import history_picture

    with reading(database) as connection:
        board, channel = find_channel(connection, name)
        if channel is None:
            raise StepwatchError(f"{name} is a board: name one of {', '.join(board.channels)}")
        last_s = min(last_s, time.time())
        write_whole(path, history_picture(connection, board, channel, last_s, kind))
