"""A new level counts once it has lasted."""

import math

from stepwatch.arrays import Floats
from stepwatch.stages.blocks import Change
from stepwatch.stages.filters import smooth
from ustepwatch.stages.change import is_move


class Hold:
    def __init__(self, readings: int, least_step: float) -> None:
        self._readings, self._least_step = readings, least_step or math.inf
        self._waiting: Change | None = None
        self._start = self._averaged = 0
        self._recent = 0.0

    def due(self) -> int | None:
        """Return the t at which the change that waits will have lasted."""
        return self._start + self._readings if self._waiting else None

    def follow(self, values: Floats) -> None:
        if self._waiting:
            self._recent = float(smooth(values, 1 / self._averaged, self._recent)[-1])

    def take(self, x: Floats, t: int, change: Change | None) -> Change | None:
        """Take the one reading at which a change came, or one is due."""
        if change and not is_move(change.kind):
            return change
        if change:
            self._offer(t, change)
        else:
            self.follow(x)
        if not (waiting := self._waiting) or t - self._start < self._readings:
            return None
        self._waiting = None
        shift = self._recent - waiting.before
        lasted = waiting._replace(lag=t - self._start, shift=shift, raised=change and change.raised)
        return lasted if shift / waiting.shift > self._least_share(waiting) else None

    def _offer(self, t: int, change: Change) -> None:
        self._recent = change.before + change.shift
        self._averaged = max(change.lag, self._readings // 8)
        if not (waiting := self._waiting):
            self._waiting, self._start = change, t - change.lag
            return
        share = (self._recent - waiting.before) / waiting.shift
        is_back = abs(share) < self._least_share(waiting)
        self._waiting = None if is_back else waiting._replace(shift=waiting.shift * share)
        if share < 0 or abs(change.before - waiting.before) < self._least_step < math.inf:
            self._start = t - change.lag

    def _least_share(self, waiting: Change) -> float:
        return min(self._least_step / abs(waiting.shift), 0.5)
