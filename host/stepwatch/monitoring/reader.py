"""A thread for each port, so that no board can hold up another."""

import contextlib
import queue
import threading
import time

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
        self.silent = False
        self._inbox = inbox
        self._outbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def send(self, data: bytes) -> None:
        self._outbox.put(data)

    def stop(self) -> None:
        self._stopping = True

    def join(self) -> None:
        self._thread.join(3)

    def _run(self) -> None:
        with self.connection as connection:
            while not self._stopping:
                for frame in connection.read():
                    with contextlib.suppress(queue.Full):  # the board sends an event again
                        self._inbox.put_nowait((self, frame, time.monotonic()))
                self._flush()
            self._flush()

    def _flush(self) -> None:
        if waiting := self._outbox.qsize():
            self.connection.write(b"".join(self._outbox.get() for _ in range(waiting)))
