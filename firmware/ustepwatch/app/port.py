"""The board's end of the serial link. It never waits for the host if it can help it."""

import os
import select
import sys

from .._wire import decode, encode

try:
    from time import sleep_ms, ticks_add, ticks_diff, ticks_ms
except ImportError:
    from .cpython import sleep_ms, ticks_add, ticks_diff, ticks_ms  # noqa: F401

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONGEST_COMMAND = 80
_SLOW_WRITE_MS = 200
_STALL_RETRY_S = 3600


def hex_of(data: "bytes | bytearray") -> str:
    return "".join("%02x" % byte for byte in data)


class Port:
    def __init__(self) -> None:
        try:
            from machine import unique_id

            self.board = hex_of(unique_id())
        except ImportError:
            self.board = "0"
        self.boot = hex_of(os.urandom(4)) if hasattr(os, "urandom") else "%x" % ticks_ms()
        # Uptime is two small ints, so it outlasts the tick counter's wrap-around.
        self.seconds = self.ms = 0
        self._ticks: Any = ticks_ms()
        self._input = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)  # unbuffered on CPython
        self._output = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)
        self._poll_works = False
        self._stalled_until_s = 0
        self._line = b""

    def tick(self) -> "Any":
        """Bring the uptime up to date, and return ticks_ms."""
        now: Any = ticks_ms()
        ms = self.ms + ticks_diff(now, self._ticks)
        self._ticks = now
        self.seconds += ms // 1000
        self.ms = ms % 1000
        return now

    def send(self, sequence: int, words: str) -> bool:
        """Write one frame, unless that would block. Return whether it was written."""
        if self.seconds < self._stalled_until_s:
            return False
        if self._writable.poll(0):
            self._poll_works = True  # older ports never call their output writable
        elif self._poll_works:
            return False
        line = encode(
            "%s %s %d %d.%03d %s" % (self.board, self.boot, sequence, self.seconds, self.ms, words)
        )
        start: Any = ticks_ms()
        try:
            self.write(line)
        except OSError:
            return False
        # An ESP32 always polls as writable: a slow write is the only sign of a stalled host.
        end: Any = ticks_ms()
        if ticks_diff(end, start) > _SLOW_WRITE_MS:
            self._stalled_until_s = self.seconds + _STALL_RETRY_S
        return True

    def write(self, data: bytes) -> None:
        self._output.write(data)

    def receive(self) -> "list[str] | None":
        """Return the words of the host's next frame, once it is whole."""
        for _ in range(2 * _LONGEST_COMMAND):
            # A longer read would block.
            byte = self._input.read(1) if self._readable.poll(0) else b""
            if not byte:
                break
            self._stalled_until_s = 0
            if byte == b"\n":
                line, self._line = self._line, b""
                words = decode(line)
                if words and len(words) >= 5:
                    return words
            else:
                self._line = self._line[-_LONGEST_COMMAND:] + byte
        return None
