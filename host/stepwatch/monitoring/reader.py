"""A thread for each port, so that no board can hold up another."""

import contextlib
import queue
import threading
import time
from collections.abc import Iterator

from stepwatch.link.connection import Connection
from stepwatch.link.frames import Frame
from stepwatch.link.status import BoardStatus

Inbox = queue.Queue[tuple["Reader", Frame, float]]


class Reader:
    """Only its own thread touches the port. `status` and the rest belong to the monitor's."""

    def __init__(self, port: str, inbox: Inbox) -> None:
        self.connection = Connection(port, "hello")
        self.status = BoardStatus()
        self.heard = time.monotonic()
        self.silent = self.is_lent = False
        self._port_lock = threading.Lock()
        self._inbox = inbox
        self._outbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def send(self, data: bytes) -> None:
        self._outbox.put(data)

    @contextlib.contextmanager
    def lent(self) -> Iterator[str]:
        """Let go of the port for a while, and yield its name."""
        self.is_lent = True
        try:
            with self._port_lock:
                self.connection.close()
            yield self.connection.finder.current()
        finally:
            self.is_lent = False

    def stop(self) -> None:
        self._stopping = True

    def join(self) -> None:
        self._thread.join(3)

    def _run(self) -> None:
        with self.connection:
            while not self._stopping:
                with self._port_lock:
                    is_lent = self.is_lent
                    if not is_lent:
                        self._exchange()
                if is_lent:
                    time.sleep(0.05)
            self._flush()

    def _exchange(self) -> None:
        for frame in self.connection.read():
            with contextlib.suppress(queue.Full):  # the board sends an event again
                self._inbox.put_nowait((self, frame, time.monotonic()))
        self._flush()

    def _flush(self) -> None:
        if waiting := self._outbox.qsize():
            self.connection.write(b"".join(self._outbox.get() for _ in range(waiting)))
