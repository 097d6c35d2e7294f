"""The paper's Algorithm 2."""

from math import log, sqrt

from .._numbers import LARGEST, between, floats, whole
from .detector import Detector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


class Windowed(Detector):
    """Tests every split of the last `window` readings, and forgets the rest.

    >>> detector = Windowed(sigma=0.1, window=100)
    >>> [detector.change for x in [20.0] * 500 + [20.3] * 30 if detector.update(x)]
    [500]
    """

    def __init__(
        self,
        sigma: float,
        window: int,
        alpha: float = 0.05,
        *,
        arl: "float | None" = None,
        threshold: "float | None" = None,
        lifetime: bool = False,
    ) -> None:
        window = whole("window", window, 2)
        if arl is None and threshold is None and not lifetime:
            threshold = sqrt(2 * (log(2.0 * window * window) - log(between("alpha", alpha, 0, 1))))
        # A ring: _sums[_index - lag] is _sum as it was `lag` readings ago.
        self._sums = floats(window)
        Detector.__init__(self, sigma, alpha, arl, threshold, lifetime)

    def update(self, x: float) -> bool:
        if not self._least < x < LARGEST:
            admitted = self._admit(x)
            if admitted is None:
                return False
            x = admitted
        x = x - self._origin
        self.t += 1
        self._sums[self._index] = self._sum
        self._index += 1
        self._sum = total = self._sum + x
        self._lowest = min(self._lowest, total)
        self._highest = max(self._highest, total)
        self._stride = max(self._stride, abs(x))
        if not self._is_quiet() and self._test():
            return True
        if self._index == len(self._sums):
            self._end_lap()
        return False

    def state(self, keep: "Any") -> None:
        Detector.state(self, keep)
        keep(self._sums)
        self._lowest, self._highest, self._stride = keep(self._lowest, self._highest, self._stride)

    def _restart(self) -> None:
        Detector._restart(self)
        # Every sum in the ring lies between _lowest and _highest, within _stride of the next.
        self._lowest = self._highest = self._stride = 0.0

    def _is_quiet(self) -> bool:
        """Show from a few splits that none is over the threshold.

        The bound on the excess widens towards the middle of the window, and the excess moves by
        at most `stride` a split. So a split with room to spare vouches for its inner neighbours,
        and once the bound passes the whole range of the sums it vouches for all the rest.
        """
        sums = self._sums
        index = self._index
        count = len(sums) if self._count else index
        spread = self._spread
        bound = 0.999 * self._bound()  # so that rounding never hides an alarm
        start = sums[index - count]
        end = self._sum
        mean = (end - start) / count
        stride = self._stride + abs(mean)
        widest = max(self._highest - min(start, end), max(start, end) - self._lowest)
        half = count // 2
        for edge, at_edge, inwards in ((index, end, -1), (index - count, start, 1)):
            drift = inwards * mean
            depth = 1
            while depth <= half:
                room = bound * spread(depth - depth * depth / count)
                if room >= widest:
                    break
                room -= abs(sums[edge + inwards * depth] - at_edge - depth * drift)
                if room < 0:
                    return False
                depth += 1 + int(room / stride)
        return True

    def _splits(self) -> "Iterator[tuple[int, float, float]]":
        sums = self._sums
        index = self._index
        count = len(sums) if self._count else index
        mean = (self._sum - sums[index - count]) / count
        for lag in range(1, count):
            yield lag, lag * ((count - lag) / count), self._sum - sums[index - lag] - lag * mean

    def _end_lap(self) -> None:
        """Centre on the window's mean and make the sums end at 0, so that they never grow."""
        sums = self._sums
        window = len(sums)
        origin = self._origin + self._sum / window
        step = origin - self._origin
        end = self._sum - step * window
        later = stride = 0.0
        for index in range(window - 1, -1, -1):
            sums[index] = partial = sums[index] - step * index - end
            if abs(later - partial) > stride:
                stride = abs(later - partial)
            later = partial
        self._lowest = min(min(sums), 0.0)
        self._highest = max(max(sums), 0.0)
        self._stride = stride
        self._origin = origin
        self._count += window
        self._index = 0
        self._sum = 0.0
