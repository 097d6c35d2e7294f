"""Put a new profile on a board that a database knows, whether or not its monitor is running."""

from pathlib import Path
from tempfile import TemporaryDirectory

from stepwatch.database.boards import KnownBoard
from stepwatch.database.requests import ask_to_flash
from stepwatch.database.schema import lock
from stepwatch.errors import StepwatchError
from stepwatch.link.connection import Connection
from stepwatch.link.status import await_heartbeat
from stepwatch.workflows.flash import flash

_HEARTBEAT_S = 8


def apply_profile(database: str | Path, board: KnownBoard, profile: str) -> list[str]:
    if not (held := lock(database)):
        return ask_to_flash(database, board.board, profile)
    held.close()
    return flash_profile(board.port, board.board, profile)


def flash_profile(port: str, board: str, profile: str) -> list[str]:
    """Flash the text of a profile, and return the warnings."""
    with Connection(port, "hello") as connection:
        connection.open()
        if await_heartbeat(connection, _HEARTBEAT_S).board != board:
            raise StepwatchError(f"another board is on {port} now: use `stepwatch flash --profile`")
    with TemporaryDirectory(prefix="stepwatch-") as folder:
        Path(folder, "profile.json").write_text(profile, encoding="utf-8")
        return flash(port, profile=Path(folder, "profile.json")).warnings
