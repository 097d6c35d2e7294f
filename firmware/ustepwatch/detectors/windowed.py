"""The paper's Algorithm 2.

Few readings need a test. Page's CUSUM screens the newest splits, as in screened.py, and a look
ahead vouches for all the others for some readings to come, while the sum stays in a corridor.
"""

from math import log, sqrt

from .._numbers import LARGEST, between, floats, whole
from .detector import SAFE, Detector

TYPE_CHECKING = False
if TYPE_CHECKING:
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
        self._longest = min(window // 4, int(1.5 * sqrt(window)))
        Detector.__init__(self, sigma, alpha, arl, threshold, lifetime)

    def update(self, x: "Any") -> bool:
        if not self._least < x < LARGEST:
            x = self._admit(x)
            if x is None:
                return False
        x = x - self._origin
        self.t += 1
        index = self._index
        self._sums[index] = total = self._sum
        self._index = index = index + 1
        self._sum = total = total + x
        if not self._lowest <= total <= self._highest:
            self._lowest, self._highest = min(self._lowest, total), max(self._highest, total)
        if abs(x) > self._stride:
            self._stride = abs(x)
        if self._rise or self._fall or abs(x) > self._slope:
            self._rise = max(self._rise + x - self._slope, 0)
            self._fall = max(self._fall - x - self._slope, 0)
        self._vouched -= 1
        if not (self._is_screened() or self._is_quiet()):
            self._peak = bound = self._bound()
            self._scan()
            if self._conclude(bound):
                return True
        if index == len(self._sums):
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
        self._rise = self._fall = self._slope = self._reach = self._low = self._high = 0
        self._length = self._mean = self._range = self._safe = self._ahead = self._spare = 0
        self._distrust()

    def _distrust(self) -> None:
        self._widest = self._vouched = 0

    def _is_screened(self) -> bool:
        return (
            self._vouched > 0
            and self._low < self._sum < self._high
            and self._rise < self._reach > self._fall
        )

    def _is_quiet(self) -> bool:
        """Show from a few splits that none is over the threshold."""
        self._measure()
        if not (self._vouched > 0 and self._low < self._sum < self._high):
            self._vouched = 0
            if self._count and self._longest:
                self._look_ahead()
        return self._is_screened() or (self._has_room(-1) and self._has_room(1))

    def _measure(self) -> None:
        self._length = len(self._sums) if self._count else self._index
        start = self._sums[self._index - self._length]
        self._mean = (self._sum - start) / self._length
        self._range = self._highest - min(start, self._sum)  # which no excess can pass
        self._range = max(max(start, self._sum) - self._lowest, self._range)
        self._safe = SAFE * self._bound()
        self._ahead = self._spare = 0

    def _look_ahead(self) -> None:
        """An excess moves by no more than the window's ends do, so those get room to `_spare`."""
        if not self._widest:
            self._draw_line(self._length)
            self._rise = self._fall = self._highest - self._lowest
            self._slope = 0
        self._ahead, self._spare = self._longest, abs(self._widest) / 3
        slope = (self._widest - self._reach) / self._longest - abs(self._mean)
        slope -= 2 * self._spare / self._length
        self._raise_cusum(self._slope - slope)
        self._slope = slope
        if self._has_room(-1) and self._has_room(1):
            self._centre_corridor(self._sums[self._index - self._length])
            self._screen_oldest()
            self._centre_corridor(self._sum)
        self._ahead = self._spare = 0

    def _raise_cusum(self, each: float) -> None:
        if each > 0:
            self._rise += each * self._longest
            self._fall += each * self._longest

    def _centre_corridor(self, centre: float) -> None:
        room = self._spare - self._ahead * abs(self._mean)
        self._low, self._high = centre - room, centre + room

    def _screen_oldest(self) -> None:
        """The readings that will leave are known: run the CUSUM back over them, to the edge."""
        edge, depth = self._index - self._length, 2 * self._ahead
        top = bottom = self._sums[edge + depth]  # the CUSUM is their distance from a sum
        self._vouched = self._ahead + 1
        while depth:
            depth -= 1
            x = self._sums[edge + depth]
            top -= self._slope
            bottom += self._slope
            if depth <= self._ahead and not (
                top - x < self._reach > x - bottom and self._low < x < self._high
            ):
                self._vouched = depth
            if x > top:
                top = x
            if x < bottom:
                bottom = x

    def _has_room(self, inwards: int) -> bool:
        """Go from one edge to the middle. The bound widens on the way, and the excess moves by at
        most a stride a split, so a split with room to spare vouches for its inner neighbours.
        """
        edge = self._index if inwards < 0 else self._index - self._length
        base = self._sum if inwards < 0 else self._sums[edge]
        depth = 1 if inwards < 0 else 1 + self._ahead
        while 2 * depth <= self._length:
            room = self._room(depth if inwards < 0 else depth - self._ahead)
            if room >= self._range:
                break
            room -= abs(self._sums[depth * inwards + edge] - depth * inwards * self._mean - base)
            if room < 0:
                return False
            depth = int(room / (abs(self._mean) + self._stride)) + depth + 1
        return True

    def _room(self, depth: int) -> float:
        """Return the least bound of a split, while it is neither among the newest nor oldest."""
        if depth < self._ahead:
            depth = self._ahead
        elif 2 * (depth + self._ahead) > self._length:
            depth = self._length // 2 - self._ahead
        return self._spread((1 - depth / self._length) * depth) * self._safe - self._spare

    def _scan(self) -> None:
        self._measure()
        for lag in range(1, self._length):
            excess = self._sum - self._sums[self._index - lag] - lag * self._mean
            self._weigh(lag, self._length, excess)

    def _end_lap(self) -> None:
        """Centre on the window's mean and make the sums end at 0, so that they never grow."""
        step = self._origin + self._sum / self._index - self._origin
        self._origin += step
        self._raise_cusum(abs(step))
        self._count += self._index
        end = self._sum - step * self._index
        later = self._sum = self._stride = 0.0
        self._vouched = 0
        while self._index:
            self._index = index = self._index - 1
            self._sums[index] = partial = self._sums[index] - step * index - end
            if abs(later - partial) > self._stride:
                self._stride = abs(later - partial)
            later = partial
        self._lowest, self._highest = min(min(self._sums), 0.0), max(max(self._sums), 0.0)
