"""A new level counts once it has lasted."""

from .._numbers import INFINITY
from .change import is_move

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .change import Change


class Hold:
    """It is back once it has lost half of its change, and is within `least_step` of the old one."""

    def __init__(self, readings: int, least_step: float) -> None:
        self._readings = readings
        self._least_step = least_step or INFINITY

    def reset(self) -> None:
        self.kind = ""  # of the change that waits, if one does
        self._start = self._averaged = 0
        self._before = self._shift = self._recent = 0.0

    def state(self, keep: "Any") -> None:
        self.kind, self._start, self._averaged = keep(self.kind, self._start, self._averaged)
        self._before, self._shift, self._recent = keep(self._before, self._shift, self._recent)

    def take(self, x: float, t: int, change: "Change") -> None:
        """Take a change away, and give it back when it is due."""
        if not (is_move(change.kind) if change.kind else self.kind):  # a cycle's has lasted
            return
        if change.kind:
            self._keep_back(t, change)
            change.kind = ""
        elif self.kind:
            self._recent += (x - self._recent) / self._averaged
        if self.kind and t - self._start >= self._readings:
            shift = self._recent - self._before
            if (
                shift / self._shift > self._least_share()
            ):  # it may have gone back too gently for an alarm
                change.offer(self.kind, t - self._start, self._before, shift)
            self.kind = ""

    def _keep_back(self, t: int, change: "Change") -> None:
        self._recent = change.before + change.shift
        self._averaged = max(change.lag, self._readings // 8)
        if not self.kind:
            self.kind, self._start = change.kind, t - change.lag
            self._before, self._shift = change.before, change.shift
            return
        share = (self._recent - self._before) / self._shift
        if abs(share) < self._least_share():  # it is back
            self.kind = ""
            return
        was_back = abs(change.before - self._before) < self._least_step < INFINITY
        if share < 0 or was_back:  # it must last anew
            self._start = t - change.lag
        self._shift *= share

    def _least_share(self) -> float:
        return min(self._least_step / abs(self._shift), 0.5)
