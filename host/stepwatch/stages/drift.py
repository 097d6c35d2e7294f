"""Learn the level, then follow its drift and take that off the readings."""

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.stages.filters import smooth, step_response


class Drift:
    """An alarm may cut a chunk short, so it is first looked through, and then kept in part."""

    def __init__(self, readings: int) -> None:
        self.readings = readings
        self.count = 0
        self._origin = self._drift = self._level_sum = 0.0

    def look(self, values: Floats) -> Floats:
        if not self.count:
            self._origin = values[0]
        values = values - self._origin
        self._learning = values[: max(0, self.readings - self.count)]
        tracked = values[len(self._learning) :]
        level = (self._level_sum + self._learning.sum()) / self.readings
        self._drifts = smooth(tracked - level, 1 / self.readings, self._drift)
        tracked -= self._drifts[:-1]
        return values

    def keep(self, taken: int) -> None:
        self._level_sum += self._learning[:taken].sum()
        self._drift = float(self._drifts[max(0, taken - len(self._learning))])
        self.count += taken

    def has_eased(self, lag: int, shift: float) -> bool:
        offset = (self._drift * self.readings - shift * lag) / self.count
        return self.count - lag > self.readings and abs(offset + shift) < abs(offset)

    def step(self, lag: int, shift: float) -> float:
        tracked = max(0, min(lag, self.count - self.readings))
        return (
            shift * lag / (lag - tracked + float(step_response(np.array(tracked), self.readings)))
        )
