"""The application for ADC pins at a high rate: a timer samples, and the loop takes whole blocks."""

from binascii import b2a_base64

from .app import App
from .sampler import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_LINE_READINGS = 144


class FastApp(App):
    """Every detector must be a Calibrated for that block, which `flash` sees to."""

    def __init__(
        self, channels: "dict[str, Any]", detectors: "dict[str, Any]", block: int, **options: "Any"
    ) -> None:
        names = sorted(channels)
        self._block, self._rate_hz = block, options["rate_hz"]
        self._sampler = Sampler([channels[name] for name in names], self._rate_hz, block)
        self._taken = self._streamed = self._missed = 0  # of the sampler's rows, and its misses
        self._number = 0  # of the last sample that was streamed
        self._line_rows = min(_LINE_READINGS // len(names), int(self._rate_hz) // 10)
        reads = {name: self._reader(column) for column, name in enumerate(names)}
        App.__init__(self, reads, detectors, **options)

    def _reader(self, column: int) -> "Callable[[], float]":
        def read() -> float:
            channel = self._channels[column]
            mean, variance = self._sampler.reduce(self._taken, column)
            channel.spread = variance**0.5
            for detector in channel.detectors:
                detector.prime(mean, variance)
            return mean

        return read

    def _keep_pace(self, now: "Any") -> None:
        sampler = self._sampler
        sampler.start()
        missed = sampler.missed - self._missed
        self._missed += missed
        self._number += missed
        self._link.late += missed
        if self._behind(self._taken) > sampler.rows - self._block:  # it is being overwritten
            lost = self._behind(self._taken) // self._block * self._block
            self._link.late += lost
            self._taken = (self._taken + lost) % sampler.wrap
        if self._behind(self._taken) >= self._block:
            self._sample()
            self._taken = (self._taken + self._block) % sampler.wrap
        self._stream()

    def _wait_ms(self) -> int:
        rows = min(
            self._block - self._behind(self._taken), self._line_rows - self._behind(self._streamed)
        )
        return 1 + int(1000 * rows / self._rate_hz) if rows > 0 else 0

    def _behind(self, row: int) -> int:
        return (self._sampler.written - row) % self._sampler.wrap

    def _stream(self) -> None:
        """A line that cannot go now waits in the ring, as long as that has room."""
        sampler, rows = self._sampler, self._behind(self._streamed)
        if self._link.is_streaming() and rows < sampler.rows - self._line_rows:
            if rows < self._line_rows:
                return
            start, width = self._streamed % sampler.rows, len(self._channels)
            rows = min(self._line_rows, sampler.rows - start)
            packed = b2a_base64(bytes(sampler.ring[start * width : (start + rows) * width]))
            words = "data columns=%d packed=%s" % (width, packed.decode().rstrip())
            if not self._link.send((self._number + rows) & 0x1FFFFFFF, words):
                return
        self._streamed = (self._streamed + rows) % sampler.wrap
        self._number = (self._number + rows) & 0x1FFFFFFF
