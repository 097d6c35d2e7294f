"""Answer calls from the network. One thread deals with every caller that has proved nothing yet."""

import contextlib
import os
import selectors
import socket
import threading
import time
from collections import Counter

from stepwatch.errors import StepwatchError
from stepwatch.link.call import Call, WrongTag
from stepwatch.link.keys import Keys

_MOST_UNPROVED = 100
_PROOF_S = 5
_MOST_REFUSED = 16
_REFUSED_S = 30  # for which one is remembered. A board calls again much sooner
_CHECK_EVERY_S = 0.1


class Listener:
    def __init__(self, host: str, port: int, keys: Keys) -> None:
        try:
            self._server = socket.create_server((host, port), backlog=2 * _MOST_UNPROVED)
        except (OSError, UnicodeError, TypeError) as error:
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number) if number > 0 else "no such IPv4 address"
            raise StepwatchError(
                f"cannot listen on {host}:{port} ({cause}): give --listen another port or address"
            ) from None
        self._server.setblocking(False)
        self._keys = keys
        self._unproved: list[Call] = []  # the oldest first
        self._proved: dict[str, Call] = {}
        self._refused: dict[str, Call] = {}  # the oldest first
        self._lock = threading.Lock()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._server, selectors.EVENT_READ)
        self._stopping = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def take(self) -> list[Call]:
        """Return each board's latest new call, if its key has not been revoked meanwhile."""
        with self._lock:
            calls, self._proved = list(self._proved.values()), {}
        for call in [call for call in calls if self._key_of(call.board) != call.key]:
            calls.remove(call)
            call.socket.close()
        return calls

    def refused(self) -> dict[str, str]:
        """Return the address of each board that has lately failed to prove its key."""
        with self._lock:
            since = time.monotonic() - _REFUSED_S
            return {one.board: one.host for one in self._refused.values() if one.heard > since}

    def close(self) -> None:
        self._stopping = True
        self._thread.join()
        for call in (*self._unproved, *self._proved.values()):
            call.socket.close()
        self._selector.close()
        self._server.close()

    def _run(self) -> None:
        while not self._stopping:
            ready = [key.data for key, _ in self._selector.select(_CHECK_EVERY_S)]
            for call in filter(None, ready):
                self._hear(call)
            if None in ready:
                self._accept()
            while self._unproved and time.monotonic() > self._unproved[0].heard + _PROOF_S:
                self._release(self._unproved[0]).socket.close()

    def _accept(self) -> None:
        try:
            connection, (host, _) = self._server.accept()
        except (BlockingIOError, ConnectionError):  # it has gone already
            return
        except OSError:  # out of file descriptors
            time.sleep(_CHECK_EVERY_S)
            return
        connection.setblocking(False)
        with contextlib.suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._unproved.append(call := Call(connection, host))
        self._selector.register(connection, selectors.EVENT_READ, call)
        if len(self._unproved) > _MOST_UNPROVED:  # a flood pushes out only its own
            [(busiest, _)] = Counter(one.host for one in self._unproved).most_common(1)
            self._release(next(one for one in self._unproved if one.host == busiest)).socket.close()

    def _hear(self, call: Call) -> None:
        try:
            if not call.shake_hands(self._key_of):
                return
        except OSError as error:
            if isinstance(error, WrongTag):
                self._note_refusal(call)
            self._release(call).socket.close()
            return
        with self._lock:
            self._refused.pop(call.board, None)
            if earlier := self._proved.get(call.board):
                earlier.socket.close()
            self._proved[call.board] = self._release(call)

    def _note_refusal(self, call: Call) -> None:
        with self._lock:
            self._refused[call.board] = call
            if len(self._refused) > _MOST_REFUSED:
                del self._refused[next(iter(self._refused))]

    def _release(self, call: Call) -> Call:
        self._selector.unregister(call.socket)
        self._unproved.remove(call)
        return call

    def _key_of(self, board: str) -> bytes | None:
        try:
            return self._keys.get(board)
        except StepwatchError:  # which is told with the refusal that follows
            return None
