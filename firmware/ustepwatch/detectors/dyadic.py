"""The paper's Algorithm 3, in fixed memory."""

from .._numbers import floats, whole
from .screened import Screened

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_LEVELS = 42  # enough for 2**41 blocks: 70 years at 1 kHz, even with a history of 1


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
        self._sums = floats(self._block_length(history))
        # After m blocks, checkpoint j lies 2**j + m % 2**j blocks back. _spans[j] is the sum from
        # it to checkpoint j - 1. Spans only join others of like size, so rounding stays small.
        self._spans = floats(_LEVELS)
        Screened.__init__(self, sigma, alpha, arl, threshold, lifetime)

    def state(self, keep: "Any") -> None:
        Screened.state(self, keep)
        keep(self._spans)

    def _block_length(self, history: int) -> int:
        history = whole("history", history, 1)
        while history & (history - 1):
            history &= history - 1
        return history

    def _splits(self) -> "Iterator[tuple[int, float, float]]":
        count = self._count + self._index
        mean = (self._total + self._sum) / count
        lag = 1
        while lag <= len(self._sums) and 2 * lag <= count:
            yield lag, lag * (1 - lag / count), self._sum_of_last(lag) - lag * mean
            lag *= 2
        yield from self._distant_splits(mean)

    def _sum_of_last(self, lag: int) -> float:
        # A negative index finds the previous block's partial sums, which ended at _spans[0].
        index = self._index - lag
        return self._sum - self._sums[index] + (self._spans[0] if index < 0 else 0)

    def _distant_splits(self, mean: float) -> "Iterator[tuple[int, float, float]]":
        done = self._count
        size = len(self._sums)
        if done < 4 * size:  # up to here the exact lags are all of Algorithm 3
            return
        count = done + self._index
        after = self._sum
        for span in self._spans:
            if 2 * size > done:
                return
            after += span
            lag = size + done % size + self._index
            yield lag, lag * (1 - lag / count), after - lag * mean
            size *= 2

    def _longest_recent_lag(self) -> int:
        return len(self._sums)

    def _vouch(self) -> None:
        Screened._vouch(self)
        slope = self._slope
        rise = fall = 0.0
        end = self._spans[0]
        line = slope * len(self._sums)
        for partial in self._sums:  # _cover for each of the last block's splits, unrolled
            after = end - partial
            if after - line > rise:
                rise = after - line
            if -after - line > fall:
                fall = -after - line
            line -= slope
        self._rise, self._fall = rise, fall

    def _archive(self) -> float:
        spans = self._spans
        blocks = self._count // len(self._sums)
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
        return sum(spans)

    def _recentre(self, step: float) -> float:
        sums = self._sums
        for index in range(len(sums)):
            sums[index] -= step * index
        # After a power of two of blocks, the spans are 1, 1, 2, 4, ... blocks long.
        covered = level = 0
        while covered < self._count:
            length = covered or len(sums)
            self._spans[level] -= step * length
            covered += length
            level += 1
        return sum(self._spans)
