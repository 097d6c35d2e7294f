"""A thread for each port, so that no board can hold up another."""

import contextlib
import queue
import threading
import time
from collections.abc import Callable, Iterator

from stepwatch.link.carrier import Carrier
from stepwatch.link.connection import Connection
from stepwatch.link.frames import Frame
from stepwatch.link.status import BoardStatus

Inbox = queue.Queue[tuple["Reader", Frame, float]]


class _Relay(Connection):
    """Whoever reads it, the monitor gets the frames too, and its answers go out."""

    def __init__(self, port: str | Carrier, pass_on: Callable[[list[Frame]], None]) -> None:
        super().__init__(port, "hello")
        self._pass_on = pass_on

    def read(self) -> list[Frame]:
        self._pass_on(frames := super().read())
        return frames


class Reader:
    """One thread at a time touches the port. `status` and the rest belong to the monitor's."""

    def __init__(self, port: str | Carrier, inbox: Inbox) -> None:
        self.connection = _Relay(port, self._pass_on)
        self.status = BoardStatus()
        self.heard = time.monotonic()
        self.silent = self.is_lent = False
        self.sight_warnings: list[str] = []
        self._port_lock = threading.Lock()
        self._inbox = inbox
        self._outbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._stopping = self._is_borrowed = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def send(self, data: bytes) -> None:
        self._outbox.put(data)

    @contextlib.contextmanager
    def borrowed(self) -> Iterator[Connection]:
        """Let the calling thread do the reading for a while."""
        self._is_borrowed = True
        try:
            with self._port_lock:
                yield self.connection
        finally:
            self._is_borrowed = False

    @contextlib.contextmanager
    def lent(self) -> Iterator[None]:
        """Excuse the board's silence, while the borrower flashes it."""
        self.is_lent = True
        try:
            yield
        finally:
            self.is_lent = False

    def stop(self) -> None:
        self._stopping = True

    def join(self) -> None:
        self._thread.join(3)

    def _run(self) -> None:
        while not self._stopping:
            if self._is_borrowed:
                time.sleep(0.05)
                continue
            with self._port_lock:
                self.connection.read()
        with self._port_lock, self.connection:
            self._pass_on([])

    def _pass_on(self, frames: list[Frame]) -> None:
        for frame in frames:
            with contextlib.suppress(queue.Full):  # the board sends an event again
                self._inbox.put_nowait((self, frame, time.monotonic()))
        if waiting := self._outbox.qsize():
            self.connection.write(b"".join(self._outbox.get() for _ in range(waiting)))
