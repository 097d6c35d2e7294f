"""The paper's Algorithm 3, in fixed memory."""

from array import array

from .._numbers import INFINITY, floats, whole
from .detector import Detector
from .screened import Screened

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

_LEVELS = 42  # enough for 2**41 blocks: 70 years at 1 kHz, even with a history of 1
_burst: "Any" = None


class Dyadic(Screened):
    """Tests for a change 1, 2, 4, ... `history` readings ago, and once an octave before that.

    >>> detector = Dyadic(sigma=0.1)
    >>> [detector.change for x in [20.0] * 500 + [21.0] * 9 if detector.update(x)]
    [500]
    """

    def __init__(
        self,
        sigma: float,
        alpha: float = 0.05,
        history: int = 64,
        *,
        arl: "float | None" = None,
        threshold: "float | None" = None,
        lifetime: bool = False,
    ) -> None:
        self._block = self._longest = self._block_length(history)
        self._sums = floats(self._block)
        self._step = 0  # which the previous block's partial sums still have to lose, a reading
        # After m blocks, checkpoint j lies 2**j + m % 2**j blocks back. _spans[j] is the sum from
        # it to checkpoint j - 1. Spans only join others of like size, so rounding stays small.
        self._spans = floats(_LEVELS)
        Screened.__init__(self, sigma, alpha, arl, threshold, lifetime)

    def update_many(self, readings: "Sequence[float]", start: int = 0) -> int:
        global _burst
        if not (isinstance(readings, array) and str(readings[:0]) in ("array('H')", "array('h')")):
            return Detector.update_many(self, readings, start)
        if not _burst:
            try:
                from .burst import is_sound, update_many

                _burst = update_many if is_sound() else Detector.update_many
            except Exception:  # CPython, no room, or an emitter that is absent or fails
                _burst = Detector.update_many
        return _burst(self, readings, start)

    def state(self, keep: "Any") -> None:
        self._apply_step()
        Screened.state(self, keep)
        keep(self._spans)

    def _block_length(self, history: int) -> int:
        history = whole("history", history, 1)
        while history & (history - 1):
            history &= history - 1
        return history

    def _scan_recent(self) -> None:
        count = self._count + self._index
        mean = self._mean()
        lag = 1
        while lag <= self._block and 2 * lag <= count:
            self._weigh(lag, count, self._sum_of_last(lag) - lag * mean)
            lag *= 2

    def _sum_of_last(self, lag: int) -> float:
        index = self._index - lag
        if index >= 0:
            return self._sum - self._sums[index]
        index += self._block  # in the previous block, which ended at _spans[0]
        return self._sum - (self._sums[index] - self._step * index) + self._spans[0]

    def _survey(self, whole: bool) -> None:
        if whole or not self._level:
            self._floor, self._ceiling = -INFINITY, INFINITY
            self._level = self._after = 0  # the sum of the spans below that level
        count = self._count + self._index
        lag = self._block << self._level
        # Up to four blocks, the exact lags are all of Algorithm 3.
        while 2 * lag <= self._count >= 4 * self._block:
            self._after += self._spans[self._level]
            self._level += 1
            lag += self._count % lag + self._index
            self._fence(lag, count, self._sum + self._after - self._mean() * lag)
            if not whole:
                return
            lag = self._block << self._level
        self._set_corridor(self._floor, self._ceiling)

    def _archive(self) -> None:
        spans = self._spans
        blocks = self._count // self._block
        if blocks == 1:
            for level in range(_LEVELS):
                spans[level] = 0
        carry, spans[0] = spans[0], self._sum
        level = 1
        while not blocks & 1:  # as in a binary counter, each carry moves one more checkpoint up
            carry, spans[level] = spans[level], carry
            level += 1
            blocks >>= 1
        spans[level] += carry
        self._total += self._sum
        self._step = 0

    def _recentre(self, step: float) -> None:
        self._step = step
        # After a power of two of blocks, the spans are 1, 1, 2, 4, ... blocks long.
        self._total -= step * self._count
        covered = level = 0
        while covered < self._count:
            self._spans[level] -= step * (covered or self._block)
            covered += covered or self._block
            level += 1

    def _apply_step(self) -> None:
        if self._step:
            for index in range(self._index, self._block):
                self._sums[index] -= self._step * index
            self._step = 0
