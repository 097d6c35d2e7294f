"""Take a new setup's files from the link, part by part, while the board goes on watching."""

import os
from binascii import a2b_base64

from .._crc import crc32
from .._loading import begin_building, end_building
from .._state import RESTARTING
from .._wire import escape
from .trial import FOLDER, NEW, announce, go_back, remove, replace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._flashed_app import SetupServer

_TIMEOUT_BEATS = 15  # with no word from the host, after which it has gone
_LONGEST_REFUSAL = 240
_MOST_GONE = 224  # channels that it still knows, after which a restart forgets them
_FILES = ("setup", "profile")
_CHUNK = 128


def _checksum(path: str) -> str:
    crc = 0
    with open(path, "rb") as file:
        while chunk := file.read(_CHUNK):
            crc = crc32(chunk, crc)
    return "%08x" % crc


class Delivery:
    """It ends when the host has been quiet for a while."""

    def __init__(self, server: "SetupServer") -> None:
        self._server = server
        self._file: Any = None
        self._name = ""
        self._length = self._quiet_beats = 0
        self._refusal: tuple[int, str] | None = None

    def goes_on(self) -> bool:
        self._quiet_beats += 1
        if self._quiet_beats < _TIMEOUT_BEATS:
            return True
        self._clear()
        return False

    def obey(self, command: str, number: int, fields: "list[str]") -> None:
        """The host repeats a command until it has its answer."""
        self._quiet_beats = 0
        if self._refusal and command == "try" and number == self._refusal[0]:
            self._server.board.link.send(*self._refusal)
            return
        try:
            given = dict(word.split("=", 1) for word in fields)
            if command == "put":
                self._put(given["file"], number, a2b_base64(given["bytes"]))
            elif given["setup"] != self._server.setup_id:
                self._try(given)
        except Exception as error:  # whatever it is, the running setup is unharmed
            self._clear()
            self._refusal = number, "refused error=" + escape(repr(error))[:_LONGEST_REFUSAL]
            self._server.board.link.send(*self._refusal)
        if command == "try":
            end_building()

    def _put(self, name: str, offset: int, part: bytes) -> None:
        if name not in _FILES:
            raise ValueError("a setup has no such file")
        if not offset:
            self._close()
            if "new" not in os.listdir(FOLDER):
                os.mkdir(NEW)
            self._file = open(NEW + "/" + name, "wb")  # noqa: SIM115 (open until its last part)
            self._name, self._length = name, 0
        if name == self._name and offset == self._length:
            self._file.write(part)
            self._length += len(part)
        if name == self._name and offset + len(part) == self._length:
            self._server.board.link.send(offset, "put file=" + name)

    def _try(self, given: "dict[str, str]") -> None:
        trial = self._server.trial
        if trial and trial.is_open:  # one at a time
            return
        self._close()
        if given["from"] != self._server.setup_id:
            raise ValueError("its setup has changed meanwhile")
        names = [name for name in _FILES if name in given]
        for name in names:
            if _checksum(NEW + "/" + name) != given[name]:
                raise ValueError("its %s was damaged on the way" % name)
        moves = [(name, "%s/%s.json" % (FOLDER, name)) for name in names]
        board = self._server.board
        if "restart" in given or len(board.known) - len(board.channels) > _MOST_GONE:
            self._restart(moves)
        begin_building()
        from .swap import Swap

        Swap(self._server, names).make(moves)

    def _restart(self, moves: "list[tuple[str, str]]") -> None:
        """This takes next to no heap. The start is on trial, and goes back if it fails."""
        board = self._server.board
        self._server.trial = None  # which may still be clearing up
        try:
            replace(moves)
            announce()
        except Exception:
            go_back()
            raise
        if board.saver:
            board.saver.key = RESTARTING + board.saver.key
            board.saver.save()
        board.platform.reset()

    def _close(self) -> None:
        file, self._file, self._name = self._file, None, ""
        if file:
            file.close()

    def _clear(self) -> None:
        for step in (self._close, lambda: remove(NEW)):
            try:
                step()
            except OSError:  # a full flash must not stop the watching
                pass
