"""Put a new profile on a board that a database knows, whether or not its monitor is running."""

from pathlib import Path

from stepwatch.boards.edits import Edit
from stepwatch.database.boards import KnownBoard
from stepwatch.workflows.board import change_board


def apply_profile(database: str | Path, board: KnownBoard, profile: str) -> list[str]:
    _, warnings = change_board(database, board, Edit(profile=profile))
    return warnings
