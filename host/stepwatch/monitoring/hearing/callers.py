"""The boards that call over Wi-Fi: a carrier for each, and why one is not heard."""

import time
from collections.abc import Iterator
from functools import partial

from stepwatch.errors import StepwatchError
from stepwatch.link.call import Call
from stepwatch.link.frames import own_id
from stepwatch.link.keys import Keys
from stepwatch.link.listener import Listener
from stepwatch.link.ports import WIFI
from stepwatch.link.wireless import Wireless
from stepwatch.monitoring.hearing import twins
from stepwatch.monitoring.hearing.directory import known
from stepwatch.monitoring.journal import Journal

_MOST_TWINS = 8


class Callers:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._keys = journal, Keys(journal.path)
        self._listener: Listener | None = None
        self._lines: dict[str, Wireless] = {}  # by their ports
        self._waiting: dict[str, Call] = {}  # by id

    def listen(self, host: str, port: int) -> None:
        self._listener = Listener(host, port, self._keys)

    def expected(self) -> Iterator[Wireless]:
        """With no listener too, so that they are missed, unless they were last on a cable."""
        for name in self._journal.note_names(f"port {WIFI}"):
            is_on_cable = not (known(self._journal, name).port or WIFI).startswith(WIFI)
            if not (is_on_cable and self._why_absent(own_id(name))):
                yield self._add(name)

    def update(self) -> Iterator[Wireless]:
        """Put new calls through, and yield the carriers that are new."""
        for call in self._listener.take() if self._listener else ():
            if earlier := self._waiting.get(call.board):
                earlier.socket.close()
            self._waiting[call.board] = call
        for board, call in list(self._waiting.items()):
            lines = [one for port, one in self._lines.items() if own_id(port) == WIFI + board]
            lines.sort(key=Wireless.heard)
            is_quiet = bool(lines) and time.monotonic() - lines[0].heard() > twins.QUIET_S
            if is_quiet or len(lines) >= _MOST_TWINS:
                lines[0].offer(self._waiting.pop(board))
            elif all(line.heard() > call.heard + twins.OVERLAP_S for line in lines):
                names = (one for one in twins.twin_ids(board) if WIFI + one not in self._lines)
                line = self._add(next(names))
                line.offer(self._waiting.pop(board))  # before its reader would find it absent
                yield line

    def revoke(self, board: str) -> None:
        """Its twins, if it has any, have the same key."""
        self._keys.revoke(board)
        if call := self._waiting.pop(own_id(board), None):
            call.socket.close()

    def drop(self, port: str) -> None:
        self._lines.pop(port, None)

    def warnings(self) -> Iterator[str]:
        """Of refused callers that no board stands for. One that was forgotten is no news."""
        for board in self._listener.refused() if self._listener else ():
            if WIFI + board not in self._lines and not self._journal.note(f"vacant {WIFI}{board}"):
                yield from filter(None, [self._why_absent(board)])

    def close(self) -> None:
        if self._listener:
            self._listener.close()
            self._listener = None
        while self._waiting:
            self._waiting.popitem()[1].socket.close()

    def _add(self, name: str) -> Wireless:
        line = Wireless(name, partial(self._why_absent, own_id(name)))
        self._lines[line.port] = line
        self._journal.set_note(f"port {line.port}", name)
        return line

    def _why_absent(self, board: str) -> str | None:
        if not (listener := self._listener):
            return (
                f"{known(self._journal, board)} calls by Wi-Fi, and is not heard: start the "
                "monitor with --listen PORT, or if it is gone use `stepwatch board --forget`"
            )
        try:
            has_key = self._keys.get(board)
        except StepwatchError as error:
            return str(error)
        host = listener.refused().get(board)
        if has_key and not host:
            return None
        caller = f"calls from {host}, and is refused" if host else "cannot be heard"
        return (
            f"{known(self._journal, board)} {caller}, since its Wi-Fi key is "
            f"{'not the one here' if has_key else 'missing'}: copy the key that `flash` made to "
            f"{self._keys.folder / board}, or flash it with --wifi and this --database"
        )
