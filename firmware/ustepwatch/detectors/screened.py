"""An update that does the work of a plain CUSUM on nearly every reading.

While two cheap conditions hold, no split can be over the threshold, so none is tested.

- Recent splits: the bound on a split's excess lies above a line, `_reach + _slope * lag`. The
  largest excess over that line is what Page's CUSUM tracks: `_rise` and `_fall`.
- Distant splits: a split that stays where it is allows the mean of all readings a range that only
  widens. So one corridor on this block's sum covers them all, and is carried from block to block.
  It only narrows on the way, so a survey draws it anew, one split a reading. That starts when the
  sum leaves `_low` to `_high`, which lie a margin inside the corridor.
"""

from .._numbers import INFINITY, LARGEST
from .detector import SAFE, Detector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any


class Screened(Detector):
    # One block's partial sums: _sums[i] is _sum as it was when _index was i.
    _sums: "array[float]"
    _block: int
    _longest: int  # of the lags that count as recent

    def update(self, x: "Any") -> bool:
        if not self._least < x < LARGEST:
            x = self._admit(x)
            if x is None:
                return False
        index = self._index
        if index == self._block:
            self._end_block()
            index = 0
        x = x - self._origin
        self.t += 1
        self._sums[index] = total = self._sum
        self._sum = total = total + x
        self._index = index + 1
        if self._rise or self._fall or abs(x) > self._slope:
            ease = self._slope - x
            self._rise = self._rise - ease if ease < self._rise else 0
            ease = self._slope + x
            self._fall = self._fall - ease if ease < self._fall else 0
            if not self._rise < self._reach > self._fall:
                return self._test()
        if self._low < total < self._high:
            return False
        return self._test()

    def state(self, keep: "Any") -> None:
        Detector.state(self, keep)
        keep(self._sums)
        [self._total] = keep(self._total)

    def _restart(self) -> None:
        Detector._restart(self)
        self._distrust()
        self._total = 0.0  # of the readings before this block
        self._rise = self._fall = self._slope = self._reach = self._margin = self._most = 0
        self._level = self._floor = self._ceiling = self._after = 0  # the survey's
        self._ready = 0  # the count from which the CUSUM has seen all recent splits, once known

    def _distrust(self) -> None:
        self._widest = 0
        self._low = self._high = INFINITY

    def _test(self) -> bool:
        self._peak = bound = self._bound()
        is_inside = self._low - self._margin < self._moved() < self._high + self._margin
        if not (is_inside and self._rise < self._reach > self._fall):
            self._scan_recent()
        if not (is_inside and self._low < self._sum < self._high):
            self._survey(not is_inside)
        return self._conclude(bound)

    def _scan(self) -> None:
        self._scan_recent()
        self._survey(True)

    def _mean(self) -> float:
        return (self._total + self._sum) / (self._count + self._index)

    def _moved(self) -> float:
        """Return this block's sum less the mean before it, which is what the corridor bounds."""
        return self._sum - self._index / (self._count or 1) * self._total

    def _fence(self, lag: int, count: int, excess: float) -> None:
        """Weigh a distant split, and narrow the corridor that the survey is drawing."""
        room = self._weigh(lag, count, excess) * self._peak * SAFE
        if self._widest and lag >= self._block + self._index:
            share = (count - lag) / count  # of a reading, by which the excess moves
            excess -= share * self._moved()
            self._ceiling = min((room - excess) / share, self._ceiling)
            self._floor = max((-room - excess) / share, self._floor)

    def _set_corridor(self, low: float, high: float) -> None:
        """Never wider than `_widest`, which vouches for the split at the start of this block."""
        self._low = self._high = INFINITY
        self._level = self._floor = self._ceiling = self._after = 0
        if low < 0 < high and self._widest and self._reach > 0 and self._count >= self._ready:
            self._low = self._margin - (-low if -low < self._widest else self._widest)
            self._high = (high if high < self._widest else self._widest) - self._margin

    def _end_block(self) -> None:
        moved = self._moved()
        low, high = self._low - self._margin - moved, self._high + self._margin - moved
        self._count += self._block
        self._archive()
        self._index = moved = 0
        self._sum = 0.0
        blocks = self._count // self._block
        if not blocks & (blocks - 1):
            # Taking the difference gives the step that the origin really made after rounding.
            moved = self._origin + self._total / self._count - self._origin
            self._origin += moved
            self._recentre(moved)
        if blocks > 2:
            if not (self._widest and blocks & (blocks + 1)):  # an older line lies lower
                self._draw_line(self._count)
                self._most = 0
            if moved or abs(self._total) >= self._most:
                self._tilt(abs(moved))
        self._set_corridor(low, high)

    def _draw_line(self, count: int) -> None:
        """Find a line under the recent splits' bounds: `_reach` at lag 0, up to `_widest`."""
        share = 1 - self._longest / count  # weight >= share * lag, for recent splits
        reach = self._spread(share)
        slope = (self._spread(share * self._longest) - reach) / self._longest
        reach -= slope
        weight = 1
        while weight < share * self._longest:  # spread may bend upwards at a power of two
            reach = min(reach, self._spread(weight) - slope / share * weight)
            weight *= 2
        self._reach = SAFE * self._bound() * reach
        self._widest = SAFE * self._bound() * (reach + slope * self._longest)

    def _tilt(self, step: float) -> None:
        """Allow for a `step` of the origin, and for the mean while `_total` is within `_most`."""
        self._most = abs(self._total) + self._widest / 2
        self._margin = self._widest / 3 + self._block / self._count * self._most
        slope = (self._widest - self._reach) / self._longest
        slope -= (self._most + self._widest) / self._count
        lost = (self._slope - slope + step) * self._longest
        self._slope = slope
        if not self._ready:
            self._ready = self._count + self._longest
            self._rise = self._fall = 0
        elif lost > 0:
            self._rise += lost
            self._fall += lost

    def _scan_recent(self) -> None:
        """Weigh at least the splits that the corridor does not cover."""
        raise NotImplementedError

    def _survey(self, whole: bool) -> None:
        """Fence one more distant split, or after `_scan_recent` all. Then set the corridor."""
        raise NotImplementedError

    def _archive(self) -> None:
        """Store the finished block, and bring `_total` up to date."""
        raise NotImplementedError

    def _recentre(self, step: float) -> None:
        """Take `step` off every stored reading, and bring `_total` up to date."""
        raise NotImplementedError
