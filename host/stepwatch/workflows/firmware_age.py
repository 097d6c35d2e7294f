"""Say when a board's firmware is older than this computer's, and what a flash would bring."""

import sqlite3

from stepwatch.boards.setup import VERSION, parse_setup
from stepwatch.database.boards import KnownBoard
from stepwatch.database.setups import stored_snapshot
from stepwatch.hosted.carrier import is_hosted

_UNTOLD = 1  # the version of a setup that its firmware cannot tell
# By the version of the setup that it wrote: a release, and what the next one added.
_RELEASES = {
    1: ("0.2.0 or before", "changes of setup with no restart, Wi-Fi"),
    2: (
        "0.3.0",
        "alarms when a reading stays too high or low, comparisons with other sensors, "
        "--watch running, on/off sensors, leak watches, and mends for the ESP32 and Pico W",
    ),
}


def older_firmware(connection: sqlite3.Connection, board: KnownBoard) -> str | None:
    """Only `flash` raises a setup's version, so that tells the firmware's."""
    setup = parse_setup(stored_snapshot(connection, board).setup_file)
    version = setup["version"] if setup else VERSION if board._tells_setup else _UNTOLD
    if version >= VERSION or version not in _RELEASES or is_hosted(board.port):
        return None
    gains = ", ".join(_RELEASES[one][1] for one in range(version, VERSION))
    return (
        f"its firmware is from {_RELEASES[version][0]}, older than this computer's. "
        f"`stepwatch flash` over USB keeps its setup, and brings {gains}. "
        "If it has a profile, then calibrate again"
    )
