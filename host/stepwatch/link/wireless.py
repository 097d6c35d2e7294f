"""A board's calls over the network, one after another, as a carrier."""

import math
import queue
import time
from collections.abc import Callable

from stepwatch.errors import StepwatchError
from stepwatch.link.call import Call
from stepwatch.link.ports import WIFI

_MOMENT_S = 0.1
_TIMEOUT_S = 15  # a board beats every second


class Wireless:
    def __init__(self, board: str, why_absent: Callable[[], str | None]) -> None:
        self.port, self.why_absent = WIFI + board, why_absent
        self._call: Call | None = None
        self._latest: Call | None = None
        self._offered: queue.SimpleQueue[Call] = queue.SimpleQueue()

    def offer(self, call: Call) -> None:
        """From any thread. It replaces the last call, which may be dead without anyone knowing."""
        call.socket.settimeout(_MOMENT_S)
        self._offered.put(call)
        self._latest = call

    def heard(self) -> float:
        """From any thread: when a call that is still open last brought anything."""
        call = self._latest
        return call.heard if call and call.socket.fileno() >= 0 else -math.inf

    def open(self) -> None:
        self._current()

    def read(self) -> bytes:
        call = self._current()
        try:
            data = call.read()
        except OSError:
            raise self._absent() from None
        if time.monotonic() > call.heard + _TIMEOUT_S:
            raise self._absent()
        return data

    def write(self, data: bytes) -> None:
        try:
            if self._call:
                self._call.write(data)
        except OSError:  # a part of it may have gone, so nothing can follow
            self.close()

    def accepts(self, board: str) -> bool:
        return True  # a call lets through no other's frames

    def close(self) -> None:
        if self._call:
            self._call.socket.close()
            self._call = None

    def _current(self) -> Call:
        while not self._offered.empty():
            self.close()
            self._call = self._offered.get()
        if not self._call:
            raise self._absent()
        return self._call

    def _absent(self) -> StepwatchError:
        return StepwatchError(
            self.why_absent()
            or f"no call from {self.port}: check its power and its Wi-Fi. "
            "Over USB, `stepwatch flash` tells what stops it"
        )
