"""The ports and callers that a monitor listens to, which may change while it runs."""

import os
from collections.abc import Sequence
from dataclasses import replace

from stepwatch.database.setups import forgetting
from stepwatch.errors import StepwatchError
from stepwatch.link.cable import Cable
from stepwatch.link.carrier import Carrier
from stepwatch.link.frames import Frame
from stepwatch.link.wireless import Wireless
from stepwatch.monitoring.addresses import listening_address
from stepwatch.monitoring.hearing.callers import Callers
from stepwatch.monitoring.hearing.fleet import Fleet
from stepwatch.monitoring.hearing.reader import Inbox, Reader
from stepwatch.monitoring.hearing.twins import QUIET_S, Twins
from stepwatch.monitoring.journal import Journal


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
        self._callers, self._twins = Callers(journal), Twins(journal)

    def warnings(self) -> list[str]:
        return [*self._callers.warnings(), *self._twins.warnings()]

    def start(self, ports: Sequence[str]) -> None:
        """Listen to these, and to those that were added to earlier monitors."""
        for port in (*ports, *self._journal.note("ports", ())):
            self._listen(port)
        for wireless in self._callers.expected():
            self.attach(wireless)

    def answer_calls(self, host: str, port: int) -> None:
        self._callers.listen(host, port)

    def update(self) -> None:
        for wireless in self._callers.update():
            self.attach(wireless)

    def close(self) -> None:
        self._callers.close()
        for reader in (*self.readers, *self._spares):
            reader.stop()
        for reader in (*self.readers, *self._spares):
            reader.join()

    def admit(self, reader: Reader, frame: Frame, received: float) -> Frame | None:
        """Return the frame if it counts, under the id that its board has here."""
        board = self._twins.whose(reader, frame, received)
        if not (board and self._heeds(reader, board, received)):
            return None
        reader.connection.known_as = board
        return frame if frame.board == board else replace(frame, board=board)

    def _heeds(self, reader: Reader, board: str, received: float) -> bool:
        """Tell whether a frame counts. Of a board on both a cable and Wi-Fi, the cable's do."""
        if reader in self.readers:
            if reader.status.board == board:
                return True
        elif reader not in self._spares:  # its board has been forgotten
            return False
        others = [one for one in self.readers if one is not reader and self.expected(one) == board]
        if _is_wireless(reader) and any(_hears(one, board, received) for one in others):
            self._set_aside([reader])
            return False
        self._set_aside([one for one in others if _is_wireless(reader) or _is_wireless(one)])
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
        wired = [one for one in readers if not _is_wireless(one)]
        heard = [one for one in wired if one.status.board and one in self.readers]
        if any(not (one.silent or one.connection.problem) for one in heard):
            if heard[0].status.is_hosted:
                raise StepwatchError("those sensors are watched: start the monitor without them")
            raise StepwatchError("the monitor still hears that board: unplug it first")
        self._callers.revoke(board)
        self._set_aside(readers)
        for reader in readers:
            reader.stop()
            self._callers.drop(reader.connection.port)
            self._spares.remove(reader)
        self._fleet.forget(board)
        self._journal.set_notes(forgetting(self._journal.notes, board))

    def _set_aside(self, readers: list[Reader]) -> None:
        for reader in readers:
            if reader in self.readers:
                self.readers.remove(reader)
                self._spares.append(reader)

    def _listen(self, port: str) -> bool:
        taken = (os.path.realpath(one.connection.port) for one in (*self.readers, *self._spares))
        if os.path.realpath(port) in taken:
            return False
        self.attach(Cable(port))
        return True


def _is_wireless(reader: Reader) -> bool:
    return isinstance(reader.connection.carrier, Wireless)


def _hears(reader: Reader, board: str, now: float) -> bool:
    is_open = reader.status.board == board and not reader.connection.problem
    return is_open and now - reader.heard < QUIET_S
