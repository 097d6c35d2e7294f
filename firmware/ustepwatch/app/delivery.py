"""Take a new setup's files from the link, part by part, while the board goes on watching."""

import os
from binascii import a2b_base64

from .._trial import FOLDER, NEW, remove
from .._wire import crc32, escape

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .keeper import Keeper

_PATIENCE_BEATS = 15  # with no word from the host, after which it has gone
_LONGEST_REFUSAL = 240
_FILES = ("setup", "profile")


def deliver(keeper: "Keeper", command: str, number: int, fields: "list[str]") -> None:
    if "delivery" not in keeper.errands:
        keeper.errands["delivery"] = Delivery(keeper)
    keeper.errands["delivery"].obey(command, number, fields)


class Delivery:
    """An errand, which ends when the host has been quiet for a while."""

    def __init__(self, keeper: "Keeper") -> None:
        self._keeper = keeper
        self._file: Any = None
        self._name = ""
        self._length = self._quiet_beats = 0
        self._refusal: tuple[int, str] | None = None

    def beat(self) -> bool:
        self._quiet_beats += 1
        if self._quiet_beats < _PATIENCE_BEATS:
            return True
        self._clear()
        return False

    def obey(self, command: str, number: int, fields: "list[str]") -> None:
        """The host repeats a command until it has its answer."""
        self._quiet_beats = 0
        if self._refusal and command == "try" and number == self._refusal[0]:
            self._keeper.app._link.send(*self._refusal)
            return
        try:
            given = dict(word.split("=", 1) for word in fields)
            if command == "put":
                self._put(given["file"], number, a2b_base64(given["bytes"]))
            elif given["setup"] != self._keeper.id:
                self._try(given)
        except Exception as error:  # whatever it is, the running setup is unharmed
            self._clear()
            self._refusal = number, "refused error=" + escape(repr(error))[:_LONGEST_REFUSAL]
            self._keeper.app._link.send(*self._refusal)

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
            self._keeper.app._link.send(offset, "put file=" + name)

    def _try(self, given: "dict[str, str]") -> None:
        from .swap import Swap

        trial = self._keeper.errands.get("trial")
        if trial and trial.is_open:  # one at a time
            return
        self._close()
        if given["from"] != self._keeper.id:
            raise ValueError("its setup has changed meanwhile")
        names = [name for name in _FILES if name in given]
        for name in names:
            with open(NEW + "/" + name, "rb") as file:
                if "%08x" % crc32(file.read()) != given[name]:
                    raise ValueError("its %s was damaged on the way" % name)
        Swap(self._keeper, names).make("restart" in given)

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
