"""Each Wi-Fi board's key: a file named by its id, in a folder beside the database.

They are kept out of the database, which is there to be read and passed round.
"""

import contextlib
import os
import re
import secrets
import tempfile
from pathlib import Path

from stepwatch.errors import StepwatchError
from stepwatch.files import read_text, write_whole
from stepwatch.link.frames import own_id

KEY_BYTES = 32
_ID = re.compile("[0-9a-f]+")


class Keys:
    def __init__(self, database: str | Path) -> None:
        self.folder = Path(f"{Path(database).resolve()}.keys")

    def get(self, board: str) -> bytes | None:
        path = self.folder / board
        try:
            text = read_text(path).strip()  # it may have been copied by hand
        except FileNotFoundError:
            return None
        except OSError as error:
            raise StepwatchError(
                f"cannot read the keys in {self.folder} ({error.strerror}): "
                "give that folder and its files to this user"
            ) from None
        if not re.fullmatch(f"[0-9a-f]{{{2 * KEY_BYTES}}}", text):
            raise StepwatchError(f"{path} is no key: delete it, and flash that board with --wifi")
        return bytes.fromhex(text)

    def provide(self, board: str) -> bytes:
        """A board keeps its key until that is revoked, so no failed flash can lock it out."""
        if key := self.get(board):
            return key
        key = secrets.token_bytes(KEY_BYTES)
        try:
            self.folder.mkdir(mode=0o700, exist_ok=True)
            descriptor, temporary = tempfile.mkstemp(dir=self.folder, prefix=".")  # for us alone
            with open(descriptor, "w") as file:
                file.write(key.hex() + "\n")
            os.replace(temporary, self.folder / board)
        except OSError as error:
            raise StepwatchError(
                f"cannot keep the board's key in {self.folder} ({error.strerror}): "
                "choose another --database"
            ) from None
        return key

    def label(self, board: str, name: str) -> None:
        """So that a board which is never heard can be forgotten by its name."""
        with contextlib.suppress(StepwatchError):  # its id serves too
            if self.get(board):
                write_whole(self.folder / f"{board}.name", name.encode())

    def holders(self) -> dict[str, str]:
        """Return the name of each board that has a key, by its id."""
        names = {path.name: "" for path in self.folder.glob("*") if _ID.fullmatch(path.name)}
        for board in names:
            with contextlib.suppress(OSError, StepwatchError):
                names[board] = read_text(self.folder / f"{board}.name")
        return names

    def revoke(self, board: str) -> None:
        board = own_id(board)
        try:
            (self.folder / board).unlink(missing_ok=True)
            (self.folder / f"{board}.name").unlink(missing_ok=True)
        except OSError as error:
            raise StepwatchError(
                f"cannot revoke its key ({error.strerror}): delete {self.folder / board} yourself"
            ) from None
