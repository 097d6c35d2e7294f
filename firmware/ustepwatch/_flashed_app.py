"""The application as a setup describes it. It tells that setup, and takes a new one."""

from ._app import App
from ._loading import unload_setup
from ._wire import hex_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .app.board import Board

_MOST_OFFSET = 1 << 24


class FlashedApp(App):
    def __init__(self, board: "Board", alarm_pin: "Any", folder: str, setup_id: str) -> None:
        board.setup_server = SetupServer(self, board, folder, setup_id)
        self._drive(board, alarm_pin)


class SetupServer:
    """`trial`, `delivery` and `handovers` are at work only round a change of setup."""

    trial: "Any" = None
    delivery: "Any" = None
    handovers: "Any" = ()

    def __init__(self, app: App, board: "Board", folder: str, setup_id: str) -> None:
        self.app, self.board, self._folder, self.setup_id = app, board, folder, setup_id

    def beat(self) -> str:
        """Do a second's work, and return what the heartbeat says of the setup."""
        if self.trial and not self.trial.goes_on(self.board.rate_hz, self.app.watchdog):
            self.trial = None
        if self.delivery and not self.delivery.goes_on():
            self.delivery = None
        if self.handovers:
            self.handovers = [handover for handover in self.handovers if handover.goes_on()]
        return self.setup_id + (" trial=1" if self.trial and self.trial.is_open else "")

    def obey(self, command: str, number: int, fields: "list[str]") -> None:
        if command in ("setup", "profile", "lastsetup", "lastprofile") and number < _MOST_OFFSET:
            try:
                with open("%s/%s.json" % (self._folder, command), "rb") as file:
                    file.seek(number)
                    part = file.read(self.board.platform.part_bytes)
            except OSError:
                part = b""
            self.board.link.send(number, "%s bytes=%s" % (command, hex_of(part)))
        elif command in ("put", "try"):
            try:
                if not self.delivery:
                    from .setup.delivery import Delivery

                    self.delivery = Delivery(self)
                    unload_setup()
            except MemoryError:
                self.board.link.send(number, "refused error=MemoryError")
            else:
                self.delivery.obey(command, number, fields)
