"""Slow failures: a level that leaves, and stays outside, all that is ordinary for the sensor."""

from .._numbers import floats
from .periods import BAND_BLOCKS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..stages.change import Change

_EXCUSED_BLOCKS = 4
# Places in an array, where a float costs a board 4 bytes, and not an attribute's 24.
_FIRST_LOW = 0
_FIRST_HIGH = 1
_LOW = 2
_HIGH = 3
_OLDER = 4  # the mean of the block before last
_BEFORE = 5  # the latest mean inside the band
_TOLD = 6  # the level after the latest reported change
_SLACK = 7  # and its size


class Band:
    """A level counts once the means of three blocks in a row have reached it."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        self._block = settings["band_readings"]
        self._experience = settings["experience"] // self._block
        self._min_step = settings["min_step"]
        self._levels = floats(8)
        self._levels[_FIRST_LOW], self._levels[_FIRST_HIGH] = settings["band"]

    def reset(self) -> None:
        levels = self._levels
        levels[_LOW], levels[_HIGH] = levels[_FIRST_LOW], levels[_FIRST_HIGH]
        self._newer = levels[_OLDER] = levels[_BEFORE] = (levels[_LOW] + levels[_HIGH]) / 2
        levels[_TOLD] = levels[_SLACK] = 0
        self._age = self._experience
        self._sum = 0.0
        self._count = self._excused = self._lag = 0

    def state(self, keep: "Any") -> None:
        keep(self._levels)
        self._newer, self._age, self._sum = keep(self._newer, self._age, self._sum)
        self._count, self._excused, self._lag = keep(self._count, self._excused, self._lag)

    def excuse(self, before: float, after: float) -> None:
        """A change that has been reported takes the band along."""
        self._levels[_TOLD], self._levels[_SLACK] = after, abs(after - before)
        self._excused = _EXCUSED_BLOCKS

    def take(self, x: float, change: "Change") -> None:
        self._sum += x - self._newer
        self._count = count = self._count + 1
        if count == self._block and self._end_block():
            x = self._levels[_BEFORE]
            change.offer("range", self._lag, x, self._newer - x)

    def _end_block(self) -> bool:
        levels = self._levels
        mean = self._newer + self._sum / self._block
        self._sum = self._count = 0
        self._age = min(self._age + 1, 16 * BAND_BLOCKS)
        above = min(levels[_OLDER], self._newer, mean) - levels[_HIGH]
        below = levels[_LOW] - max(levels[_OLDER], self._newer, mean)
        levels[_OLDER], self._newer = self._newer, mean
        self._lag += self._block
        if levels[_LOW] <= mean <= levels[_HIGH]:
            levels[_BEFORE], self._lag = mean, 0
        alarm = not self._goes_home(above, below) and self._judge(above, below)
        self._excused = max(0, self._excused - 1)
        return alarm

    def _goes_home(self, above: float, below: float) -> bool:
        """A return to where the profile has it takes the band along."""
        is_home = above > 0 and self._newer < self._levels[_FIRST_HIGH]
        if is_home or (below > 0 and self._newer > self._levels[_FIRST_LOW]):
            self._stretch(above, below, 0, True)
            return True
        return False

    def _judge(self, above: float, below: float) -> bool:
        width = self._levels[_FIRST_HIGH] - self._levels[_FIRST_LOW]
        width = max(self._levels[_HIGH] - self._levels[_LOW], width)
        # With under a day behind it, the band may be only a part of what is ordinary.
        room = max(max(BAND_BLOCKS / self._age, 1) * width, self._min_step)
        if self._excused and abs(self._newer - self._levels[_TOLD]) <= self._levels[_SLACK] + room:
            self._stretch(above, below, width, True)  # as a reported change does
            return False
        if max(above, below) <= room:
            self._stretch(above, below, width, False)
            return False
        self._stretch(above, below, width, True)
        # So that what is ordinary after all stops alarming, and soonest while it is young.
        width *= max(min(BAND_BLOCKS / self._age / 2, 0.5), 0.125)
        self._widen(width, width)
        return True

    def _stretch(self, above: float, below: float, width: float, is_dragged: bool) -> None:
        width *= 2 / self._age  # the most that it gives
        self._widen(_give(below, width), _give(above, width))
        if is_dragged:
            above = max(above - width, 0) - max(below - width, 0)
            self._widen(-above, above)

    def _widen(self, down: float, up: float) -> None:
        self._levels[_LOW] -= down
        self._levels[_HIGH] += up


def _give(beyond: float, most: float) -> float:
    """Seasons may stretch the band, slowly, and it closes in again far more slowly."""
    return min(most, beyond) if beyond > 0 else beyond / (60 * BAND_BLOCKS)
