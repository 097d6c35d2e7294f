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
        self._longest = min(window // 4, int(1.75 * sqrt(window)))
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
        if abs(x) > self._lap_stride:
            self._lap_stride = abs(x)
            self._stride = max(self._stride, abs(x))
        ease = self._slope - x
        self._rise = self._rise - ease if ease < self._rise else 0
        ease = self._slope + x
        self._fall = self._fall - ease if ease < self._fall else 0
        self._vouched -= 1
        is_vouched = self._vouched > 0 and self._low < total < self._high
        if not ((is_vouched and self._rise < self._reach > self._fall) or self._is_quiet()):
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
        self._lowest, self._highest = keep(self._lowest, self._highest)
        self._stride, self._lap_stride = keep(self._stride, self._lap_stride)

    def _restart(self) -> None:
        Detector._restart(self)
        # Every sum in the ring lies between _lowest and _highest, within _stride of the next.
        # _lap_stride is the same for this lap's sums, which are all that the next lap starts with.
        self._lowest = self._highest = self._stride = self._lap_stride = 0.0
        self._rise = self._fall = self._slope = self._reach = self._low = self._high = 0
        # These are not locals, since MicroPython puts a large frame on the heap.
        self._length = self._mean = self._range = self._safe = self._ahead = self._spare = 0
        self._pace = self._edge = self._base = 0
        self._distrust()

    def _distrust(self) -> None:
        self._widest = self._vouched = 0

    def _is_quiet(self) -> bool:
        """Show from a few splits that none is over the threshold."""
        self._measure()
        if not (self._vouched > 0 and self._low < self._sum < self._high):
            self._vouched = 0
            if self._count and self._longest:
                self._look_ahead()
        if self._vouched and self._rise < self._reach > self._fall:
            return True
        return self._has_room(-1) and self._has_room(1)

    def _measure(self) -> None:
        self._length = len(self._sums) if self._count else self._index
        start = self._sums[self._index - self._length]
        self._mean = (self._sum - start) / self._length
        self._pace = abs(self._mean) + self._stride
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
        self._edge = self._index if inwards < 0 else self._index - self._length
        self._base = self._sum if inwards < 0 else self._sums[self._edge]
        depth = 1 if inwards < 0 else 1 + self._ahead
        while 0 < 2 * depth <= self._length:
            room = self._room(depth if inwards < 0 else depth - self._ahead)
            if room >= self._range:
                break
            depth = self._walk(depth, inwards, room)
        return depth > 0

    def _walk(self, depth: int, inwards: int, room: float) -> int:
        """Go some way on one bound. Return the depth reached, or 0 if the first split is over."""
        reached, stop = 0, (4 * depth + self._ahead) // 3
        while depth <= stop:
            depth *= inwards
            left = self._sums[self._edge + depth] - depth * self._mean - self._base
            left = room - abs(left)
            if left < 0:
                break
            reached = depth = depth * inwards + int(left / self._pace) + 1
        return reached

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
        self._sum = 0.0
        self._vouched = 0
        self._stride, self._lap_stride = self._lap_stride + abs(step), 0
        sums = self._sums
        for index in range(self._index):
            sums[index] = sums[index] - step * index - end
        self._index = 0
        self._lowest, self._highest = min(min(self._sums), 0.0), max(max(self._sums), 0.0)
