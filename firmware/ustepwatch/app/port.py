"""The board's end of the serial link. It never waits for the host if it can help it."""

import os
import select
import sys
from binascii import hexlify

from .._wire import decode, encode

try:
    from time import sleep_ms, ticks_add, ticks_diff, ticks_ms
except ImportError:
    from .cpython import sleep_ms, ticks_add, ticks_diff, ticks_ms  # noqa: F401

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONGEST_COMMAND = 256
_BYTES_AT_ONCE = 160  # that are read between two samples
_LEAST_WORDS = 5
_SLOW_WRITE_MS = 200
_STALL_RETRY_S = 3600


def hex_of(data: "bytes | bytearray") -> str:
    return hexlify(bytes(data)).decode()


class Port:
    # Defaults that live on the class, where they cost no heap.
    _has_ended = False
    _stalled_until_s = 0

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
        self._line = bytearray()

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
        for _ in range(_BYTES_AT_ONCE):
            if not self._readable.poll(0):
                break
            byte = self._input.read(1)  # a longer read would block
            if not byte:
                self._has_ended = True
                break
            self._stalled_until_s = 0
            if byte == b"\n":
                line, self._line = bytes(self._line), bytearray()
                words = decode(line)
                if words and len(words) >= _LEAST_WORDS:
                    return words
            else:
                self._line.extend(byte)
                if len(self._line) > 2 * _LONGEST_COMMAND:
                    self._line = self._line[-_LONGEST_COMMAND:]
        return None

    def wait(self, ms: int) -> None:
        """Sleep until the time is up or the host speaks."""
        if self._has_ended:  # input that has ended always polls as readable
            sleep_ms(ms)
        elif ms:
            self._readable.poll(ms)
