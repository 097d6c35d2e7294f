"""Remember a change until its owner has heard how it ended, so that a repeat does no harm."""

import contextlib
import json
from dataclasses import asdict
from pathlib import Path

from stepwatch.boards.edits import Edit
from stepwatch.link.frames import checksum


class UntoldChange:
    """It is a file beside the database, since there may be neither a monitor nor a database."""

    def __init__(self, database: str | Path, board: str, edit: Edit) -> None:
        self._path = Path(f"{Path(database).resolve()}.{board}.changing")
        self._edit = checksum(json.dumps(asdict(edit), sort_keys=True).encode())

    def begin(self, setup_id: str) -> None:
        with contextlib.suppress(OSError):  # the change matters more
            self._path.write_bytes(self._words(setup_id))

    def has_made(self, setup_id: str) -> bool:
        with contextlib.suppress(OSError):
            return self._path.read_bytes() == self._words(setup_id)
        return False

    def end(self) -> None:
        with contextlib.suppress(OSError):
            self._path.unlink()

    def _words(self, setup_id: str) -> bytes:
        return f"{self._edit} {setup_id}\n".encode()
