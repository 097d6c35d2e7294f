"""What stays loaded of a flashed board's setup: it tells it, and runs errands for a new one."""

from .._flashed import FOLDER, unload
from .port import hex_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .app import App

_PART_BYTES = 128  # of a file, in a line
_MOST_OFFSET = 1 << 24


class Keeper:
    def __init__(self, app: "App", setup_id: str) -> None:
        self.app = app
        self.id = setup_id
        self.errands: dict[Any, Any] = {}  # each has `beat`, which returns whether it goes on

    def beat(self) -> str:
        """Do a second's work, and return what the heartbeat says of the setup."""
        if not self.errands:
            return self.id
        for name in list(self.errands):
            if not self.errands[name].beat():
                del self.errands[name]
        if not self.errands:
            unload()
        trial = self.errands.get("trial")
        return self.id + (" trial=1" if trial and trial.is_open else "")

    def obey(self, command: str, number: int, fields: "list[str]") -> None:
        if command in ("setup", "profile", "lastsetup", "lastprofile") and number < _MOST_OFFSET:
            try:
                with open("%s/%s.json" % (FOLDER, command), "rb") as file:
                    file.seek(number)
                    part = file.read(_PART_BYTES)
            except OSError:
                part = b""
            self.app._link.send(number, "%s bytes=%s" % (command, hex_of(part)))
        elif command in ("put", "try"):
            try:
                from .delivery import deliver
            except MemoryError:
                self.app._link.send(number, "refused error=MemoryError")
            else:
                deliver(self, command, number, fields)
