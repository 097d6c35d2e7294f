"""Learn the level, then follow its drift and take that off the readings."""

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.stages.filters import smooth, step_response


class Drift:
    """An alarm may cut a chunk short, so it is first looked through, and then kept in part."""

    def __init__(self, readings: int) -> None:
        self.readings = readings
        self.count = 0
        self._origin = self._drift = self._level = self._centre = 0.0

    def look(
        self, values: Floats, pulls: Floats | None = None, sizes: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return the readings less their drift and scaled, and the centre about which each lies."""
        if not self.count:
            self._origin = values[0]
        values = values - self._origin
        self._pulled = None
        if pulls is not None:
            self._pulled = np.cumsum(pulls) - (0 if self.count else pulls[0])
            values -= self._pulled
        young = min(len(values), max(0, self.readings - self.count))
        learning, tracked = values[:young], values[young:]
        learning -= self._drift
        self._levels = np.full(len(values), self._level)
        if young:
            counts = self.count + np.arange(1, young + 1)
            self._levels[:young] += np.cumsum(learning - self._level) / counts
            self._levels[young:] = self._levels[young - 1]
        self._drifts = smooth(tracked - self._levels[young:], 1 / self.readings, self._drift)
        tracked -= self._drifts[:-1]
        self._centres = self._levels
        if sizes is not None and not young:  # the centre stays where it is
            self._centres = np.full(len(values), self._centre)
            values = (values - self._level) / sizes + self._centre
        elif sizes is not None:
            surprises = (values - np.append(self._level, self._levels[:-1])) / sizes
            moves = np.zeros(len(values))
            moves[:young] = surprises[:young] / (self.count + np.arange(1, young + 1))
            self._centres = self._centre + np.cumsum(moves)
            values = self._centres - moves + surprises
        return values, self._centres

    def keep(self, taken: int) -> None:
        young = max(0, self.readings - self.count)
        self._level, self._centre = float(self._levels[taken - 1]), float(self._centres[taken - 1])
        self._drift = float(self._drifts[max(0, taken - young)])
        if self._pulled is not None:
            self._drift += float(self._pulled[taken - 1])
        self.count += taken

    def expected(self) -> float:
        return float(self._origin + self._drift + self._level)

    def before(self, lag: int, shift: float) -> float:
        if self.count - lag > self.readings:
            shift += self._offset(lag, shift)
        return self.expected() - shift * lag / min(self.count, self.readings)

    def has_eased(self, lag: int, shift: float) -> bool:
        offset = self._offset(lag, shift)
        return self.count - lag > self.readings and abs(offset + shift) < abs(offset)

    def step(self, lag: int, shift: float) -> float:
        tracked = max(0, min(lag, self.count - self.readings))
        return (
            shift * lag / (lag - tracked + float(step_response(np.array(tracked), self.readings)))
        )

    def _offset(self, lag: int, shift: float) -> float:
        return (self._drift * self.readings - shift * lag) / self.count
