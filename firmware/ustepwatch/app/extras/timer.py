"""For ADC pins at a high rate: a timer samples, and the loop takes whole blocks."""

from binascii import b2a_base64
from time import sleep_ms

from ..pacer import SAMPLE_NUMBERS
from .sampler import Sampler, check_machine_code

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ...setup.chips import Chip
    from ..board import Board
    from ..channel import Channel

_LINE_READINGS = 144
# What an ESP32's UART sends at 115,200 baud in that time, and its FIFO of 128 bytes holds.
_PIECE_BYTES = 115
_PIECE_MS = 10


def _in_pieces(write: "Callable[[bytes], None]") -> "Any":
    """An ESP32's timer calls back during a sleep, but not while a write waits for room."""

    def write_pieces(data: bytes) -> None:
        for start in range(0, len(data), _PIECE_BYTES):
            piece = data[start : start + _PIECE_BYTES]
            write(piece)
            sleep_ms((len(piece) * _PIECE_MS + _PIECE_BYTES - 1) // _PIECE_BYTES)

    return write_pieces


class TimerPacer:
    """Every detector must be a Calibrated for that block, which `flash` sees to."""

    def __init__(self, board: "Board", block: int, chip: "type[Chip]") -> None:
        check_machine_code()
        channels, self._link = board.channels, board.link
        self.block, self._rate_hz, self._width = block, board.rate_hz, len(channels)
        self._sampler = Sampler([channel.source for channel in channels], board.rate_hz, block)
        self._has_pio = chip.has_pio
        self.late = 0  # samples that were missed, or overwritten
        self._taken = self._streamed = 0  # of the sampler's rows
        self._counted = self._numbered = 0  # of its misses: as late, and in the stream's numbers
        self._number = 0  # of the last sample that was streamed
        self._line_rows = min(_LINE_READINGS // len(channels), int(board.rate_hz) // 10)
        for column, channel in enumerate(channels):
            channel.source = self._block_source(channel, column)
        if chip.has_small_uart:
            board.link.port.write = _in_pieces(board.platform.write)

    def _block_source(self, channel: "Channel", column: int) -> "Callable[[], float]":
        def read() -> float:
            mean, variance = self._sampler.reduce(self._taken, column)
            channel.spread = variance**0.5
            for watch in channel.watches:
                detector: Any = watch.detector
                detector.prime(mean, variance)
            return mean

        return read

    def keep_pace(self, board: "Board") -> None:
        sampler = self._sampler
        sampler.start(self._has_pio)
        missed = sampler.missed - self._counted
        self._counted += missed
        self.late += missed
        if self._behind(self._taken) > sampler.rows - self.block:  # it is being overwritten
            lost = self._behind(self._taken) // self.block * self.block
            self.late += lost
            self._taken = (self._taken + lost) % sampler.wrap
        if self._behind(self._taken) >= self.block:
            board.sample()
            self._taken = (self._taken + self.block) % sampler.wrap
        if self._behind(self._taken) < self.block:  # a line takes time, and watching comes first
            self._stream()

    def wait_ms(self, _now: "Any") -> int:
        rows = min(
            self.block - self._behind(self._taken), self._line_rows - self._behind(self._streamed)
        )
        return 1 + int(1000 * rows / self._rate_hz) if rows > 0 else 0

    def _behind(self, row: int) -> int:
        return (self._sampler.written - row) % self._sampler.wrap

    def _stream(self) -> None:
        """A line that cannot go now waits in the ring, as long as that has room.

        A line ends at a gap, so that the host knows just where samples are missing.
        """
        sampler = self._sampler
        rows = self._behind(self._streamed)  # first, so that no gap among them is news
        missed = sampler.missed - self._numbered
        before_gap = (sampler.after_gap - self._streamed) % sampler.wrap
        if self._link.is_streaming() and rows < sampler.rows - self._line_rows:
            if rows < self._line_rows:
                return
            rows = min(self._line_rows, sampler.rows - self._streamed % sampler.rows)
            if missed and before_gap < rows:
                rows = before_gap
            if rows and not self._send_rows(rows):
                return
        if missed and before_gap <= rows:
            self._numbered += missed
            self._number += missed
        self._streamed = (self._streamed + rows) % sampler.wrap
        self._number = (self._number + rows) % SAMPLE_NUMBERS

    def _send_rows(self, rows: int) -> bool:
        start, width = self._streamed % self._sampler.rows, self._width
        packed = b2a_base64(bytes(self._sampler.ring[start * width : (start + rows) * width]))
        words = "data columns=%d packed=%s" % (width, packed.decode().rstrip())
        return self._link.send((self._number + rows) % SAMPLE_NUMBERS, words)
