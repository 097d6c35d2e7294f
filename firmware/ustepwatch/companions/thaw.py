"""A sensor that froze for a while catches up in one jump, which is no change."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RECENT = 16  # blocks, within which a jump raises its alarm
_LATE = 3  # blocks by which a detector may misplace it


class Thaw:
    def reset(self) -> None:
        self._still, self._age = 0, _RECENT
        self._before = self._last = self._jump = 0.0

    def state(self, keep: "Any") -> None:
        self._still, self._age = keep(self._still, self._age)
        self._before, self._last, self._jump = keep(self._before, self._last, self._jump)

    def take(self, excess: float, still: int) -> None:
        """`still` is the longest run of equal blocks on any of the sensors."""
        self._age = min(self._age + 1, _RECENT)
        if still <= self._still:  # that run has ended
            is_back = 2 * abs(excess - self._before) < abs(self._last - self._before)
            if is_back and (self._age == _RECENT or abs(excess - self._last) > abs(self._jump)):
                self._age, self._jump = 0, excess - self._last
            self._before = excess
        self._still, self._last = still, excess

    def explains(self, lag: int, move: float) -> bool:
        return self._age < min(lag + _LATE, _RECENT) and 2 * self._jump / move > 1
