"""Frames on the cable. It never waits for the host if it can help it."""

from .._wire import decode, encode
from .clock import ticks_diff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .clock import Clock
    from .platform import Platform

_LONGEST_COMMAND = 256
_BYTES_AT_ONCE = 160  # that are read between two samples
_SLOW_WRITE_MS = 200
_STALL_RETRY_S = 3600
# A command's words, by their place.
BOOT = 1
SEQUENCE = 2
COMMAND = 4
FIELDS = 5


class Port:
    def __init__(self, platform: "Platform", clock: "Clock") -> None:
        self.board, self.boot = platform.board_id, platform.boot_id
        self.write = platform.write
        self._platform, self._clock = platform, clock
        self._stalled_until_s = 0
        self._line = bytearray()

    def frame(self, sequence: int, words: str) -> bytes:
        head = self.board, self.boot, sequence, self._clock.seconds, self._clock.ms
        return encode("%s %s %d %d.%03d " % head + words)

    def send(self, sequence: int, words: str) -> bool:
        """Write one frame, unless that would block. Return whether it was written."""
        clock = self._clock
        if clock.seconds < self._stalled_until_s or not self._platform.is_writable():
            return False
        line = self.frame(sequence, words)
        start = clock.read_ticks()
        try:
            self.write(line)
        except OSError:
            return False
        # An ESP32 always polls as writable: a slow write is the only sign of a stalled host.
        if ticks_diff(clock.read_ticks(), start) > _SLOW_WRITE_MS:
            self._stalled_until_s = clock.seconds + _STALL_RETRY_S
        return True

    def receive(self) -> "list[str] | None":
        """Return the words of the host's next frame, once it is whole."""
        for _ in range(_BYTES_AT_ONCE):
            byte = self._platform.read_byte()
            if not byte:
                break
            self._stalled_until_s = 0
            if byte == b"\n":
                line, self._line = bytes(self._line), bytearray()
                words = decode(line)
                if words and len(words) >= FIELDS:
                    return words
            else:
                self._line.extend(byte)
                if len(self._line) > 2 * _LONGEST_COMMAND:
                    self._line = self._line[-_LONGEST_COMMAND:]
        return None
