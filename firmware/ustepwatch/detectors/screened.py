"""An update that does the work of a plain CUSUM on nearly every reading.

At the start of each block of readings, `_vouch` works out two cheap conditions. While both hold,
no split can be over the threshold, so none is tested.

- Recent splits: the bound on a split's excess lies above a line, `_reach + _slope * lag`. The
  largest excess over that line is what Page's CUSUM tracks: `_rise` and `_fall`.
- Distant splits: a fixed split's bound only widens as readings arrive, so one corridor on the
  block's sum, `_low` to `_high`, covers them all.
"""

from .._numbers import LARGEST
from .detector import Detector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Iterator
    from typing import Any


class Screened(Detector):
    # One block's partial sums: _sums[i] is _sum as it was when _index was i.
    _sums: "array[float]"

    def update(self, x: float) -> bool:
        if not self._least < x < LARGEST:
            admitted = self._admit(x)
            if admitted is None:
                return False
            x = admitted
        sums = self._sums
        index = self._index
        if index == len(sums):
            self._end_block()
            index = 0
        x = x - self._origin
        self.t += 1
        sums[index] = total = self._sum
        self._sum = total = total + x
        self._index = index + 1
        slope = self._slope
        rise = self._rise + x - slope
        fall = self._fall - x - slope
        self._rise = rise if rise > 0.0 else 0.0
        self._fall = fall if fall > 0.0 else 0.0
        if rise < self._reach > fall and self._low < total < self._high:
            return False
        return self._test()

    def state(self, keep: "Any") -> None:
        Detector.state(self, keep)
        keep(self._sums)
        [self._total] = keep(self._total)
        self._low = self._high = 0.0  # the screen is not kept, so none holds for this block

    def _restart(self) -> None:
        Detector._restart(self)
        self._total = 0.0  # of the readings before this block
        self._rise = self._fall = self._slope = self._reach = self._low = self._high = 0.0

    def _end_block(self) -> None:
        self._count = count = self._count + self._index
        self._total = self._archive()
        blocks = count // self._index
        self._index = 0
        self._sum = 0.0
        if not blocks & (blocks - 1):
            # Taking the difference gives the step that the origin really made after rounding.
            origin = self._origin + self._total / count
            self._total = self._recentre(origin - self._origin)
            self._origin = origin
        if blocks > 2:
            self._vouch()

    def _vouch(self) -> None:
        count = self._count
        block = len(self._sums)
        spread = self._spread
        bound = 0.999 * self._bound()  # so that rounding never hides an alarm
        mean = self._total / count
        longest = self._longest_recent_lag()
        share = 1 - longest / count  # weight >= share * lag, for recent splits
        high = bound * spread(share * longest)
        first = bound * spread(share)
        slope = (high - first) / longest
        reach = first - slope
        weight = 1
        while weight < share * longest:  # spread may bend upwards at a power of two
            reach = min(reach, bound * spread(weight) - slope * weight / share)
            weight *= 2
        self._slope = slope - abs(mean) - high / count  # the corridor limits how far the mean moves
        self._reach = reach
        self._rise = self._fall = 0.0
        low = -high
        for lag, weight_now, excess in self._distant_splits(mean):
            if lag + block <= longest:
                self._cover(lag, excess + lag * mean)
                continue
            # Readings that add up to `total` raise the excess by under total * weight / lag.
            room = bound * spread(weight_now)
            high = min(high, (room - excess) * lag / weight_now)
            low = max(low, (-room - excess) * lag / weight_now)
        margin = block * abs(mean) if low < 0 < high else LARGEST
        self._low = low + margin
        self._high = high - margin

    def _cover(self, lag: int, after: float) -> None:
        """Count a split from before this block among the recent ones."""
        self._rise = max(self._rise, after - lag * self._slope)
        self._fall = max(self._fall, -after - lag * self._slope)

    def _longest_recent_lag(self) -> int:
        raise NotImplementedError

    def _distant_splits(self, mean: float) -> "Iterator[tuple[int, float, float]]":
        """Yield, as `_splits` does, the splits that stay where they are during a block."""
        raise NotImplementedError

    def _archive(self) -> float:
        """Store the finished block, and return the sum of all readings."""
        raise NotImplementedError

    def _recentre(self, step: float) -> float:
        """Take `step` off every stored reading, and return the sum of all readings."""
        raise NotImplementedError
