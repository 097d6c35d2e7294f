"""The ports and callers that a monitor listens to, which may change while it runs."""

import os
from collections.abc import Sequence

from stepwatch.database.setups import forgetting
from stepwatch.errors import StepwatchError
from stepwatch.link.cable import Cable
from stepwatch.link.carrier import Carrier
from stepwatch.link.keys import Keys
from stepwatch.link.listener import Listener
from stepwatch.link.ports import WIFI
from stepwatch.link.wireless import Wireless
from stepwatch.monitoring.addresses import listening_address
from stepwatch.monitoring.hearing.fleet import Fleet
from stepwatch.monitoring.hearing.reader import Inbox, Reader
from stepwatch.monitoring.journal import Journal

_CABLE_QUIET_S = 3  # after which a board's Wi-Fi takes over


def callers_address(listen: str | int) -> tuple[str, int]:
    """Boards are on other machines, so a port alone is on every interface."""
    host, _, port = str(listen).rpartition(":")
    return listening_address("--listen", f"{host or '0.0.0.0'}:{port}")


class Roster:
    """`readers` has one for each board. That of a board's other way in waits among the spares."""

    def __init__(self, journal: Journal, fleet: Fleet, inbox: Inbox, readers: list[Reader]) -> None:
        self._journal, self._fleet, self._inbox = journal, fleet, inbox
        self.readers = readers
        self._spares: list[Reader] = []
        self._keys = Keys(journal.path)
        self._listener: Listener | None = None
        self._callers: dict[str, Wireless] = {}

    @property
    def problem(self) -> str | None:
        return self._listener.problem if self._listener else None

    def start(self, ports: Sequence[str]) -> None:
        """Listen to these, and to those that were added to earlier monitors."""
        for port in (*ports, *self._journal.note("ports", ())):
            self._listen(port)

    def answer_calls(self, host: str, port: int) -> None:
        """Hear the boards that have a key, and expect those that have called before."""
        self._listener = Listener(host, port, self._keys)
        for board in self._journal.note_names(f"port {WIFI}"):
            if os.path.exists(self._keys.folder / board):
                self._add_caller(board, Wireless(board))

    def update(self) -> None:
        for call in self._listener.take() if self._listener else ():
            wireless = self._callers.get(call.board) or Wireless(call.board)
            wireless.offer(call)  # before its reader starts, which would find it absent
            if call.board not in self._callers:
                self._add_caller(call.board, wireless)

    def close(self) -> None:
        if self._listener:
            self._listener.close()
            self._listener = None
        for reader in (*self.readers, *self._spares):
            reader.stop()
        for reader in (*self.readers, *self._spares):
            reader.join()

    def heeds(self, reader: Reader, board: str, received: float) -> bool:
        """Tell whether a frame counts. Of a board on both a cable and Wi-Fi, the cable's do."""
        if reader in self.readers:
            if reader.status.board == board:
                return True
        elif reader not in self._spares:  # its board has been forgotten
            return False
        if wireless := self._callers.get(board):
            is_wireless = reader.connection.carrier is wireless
            others = [
                one for one in self.readers if one is not reader and self.expected(one) == board
            ]
            if is_wireless and any(_hears(one, received) for one in others):
                self._set_aside([reader])
                return False
            self._set_aside(others)
        if reader in self._spares:
            self._spares.remove(reader)
            self.readers.append(reader)
        return True

    def expected(self, reader: Reader) -> str:
        return self._fleet.expected(reader.connection.port)

    def add(self, port: str) -> None:
        if self._listen(port):
            self._journal.set_note("ports", [*self._journal.note("ports", ()), port])

    def attach(self, carrier: Carrier) -> None:
        """Where a board was forgotten, none is missed until one has been heard again."""
        reader, note = Reader(carrier, self._inbox), self._journal.note
        if note(f"vacant {carrier.port}") and not note(f"port {carrier.port}"):
            self._fleet.forget(carrier.port)
            self._spares.append(reader)
        else:
            self._fleet.expect(carrier.port)
            self.readers.append(reader)

    def forget(self, board: str) -> None:
        """One on Wi-Fi may be out of its owner's hands, so it is cut off even while it calls."""
        readers = [one for one in (*self.readers, *self._spares) if self.expected(one) == board]
        wireless = self._callers.get(board)
        wired = [one for one in readers if one.connection.carrier is not wireless]
        heard = [one for one in wired if one.status.board and one in self.readers]
        if any(not (one.silent or one.connection.problem) for one in heard):
            if heard[0].status.is_hosted:
                raise StepwatchError("those sensors are watched: start the monitor without them")
            raise StepwatchError("the monitor still hears that board: unplug it first")
        self._keys.revoke(board)
        self._callers.pop(board, None)
        self._set_aside(readers)
        for reader in readers:
            reader.stop()
            self._spares.remove(reader)
        self._fleet.forget(board)
        self._journal.set_notes(forgetting(self._journal.notes, board))

    def _set_aside(self, readers: list[Reader]) -> None:
        for reader in readers:
            if reader in self.readers:
                self.readers.remove(reader)
                self._spares.append(reader)

    def _add_caller(self, board: str, wireless: Wireless) -> None:
        self._callers[board] = wireless
        self._journal.set_note(f"port {wireless.port}", board)
        self.attach(wireless)

    def _listen(self, port: str) -> bool:
        taken = (os.path.realpath(one.connection.port) for one in (*self.readers, *self._spares))
        if os.path.realpath(port) in taken:
            return False
        self.attach(Cable(port))
        return True


def _hears(reader: Reader, now: float) -> bool:
    is_open = bool(reader.status.board) and not reader.connection.problem
    return is_open and now - reader.heard < _CABLE_QUIET_S
