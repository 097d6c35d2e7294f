"""Learn the level, then follow its drift and take that off the readings."""

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.stages.filters import smooth
from ustepwatch.stages import drift


class Drift(drift.Drift):
    """An alarm may cut a chunk short, so it is first looked through, and then kept in part."""

    def __init__(self, readings: int) -> None:
        super().__init__(readings)
        self.reset()

    def look(self, values: Floats, sizes: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the readings less their drift and scaled, and the centre about which each lies."""
        if not self._count:
            self._origin = values.item(0)
        values = values - self._origin
        young = min(len(values), self.readings - self._count)
        learning, tracked = values[:young], values[young:]
        learning -= self._drift
        self._levels = np.full(len(values), self._level)
        if young:
            counts = self._count + np.arange(1, young + 1)
            self._levels[:young] += np.cumsum(learning - self._level) / counts
            self._levels[young:] = self._levels[young - 1]
        self._drifts = smooth(tracked - self._levels[young:], 1 / self.readings, self._drift)
        tracked -= self._drifts[:-1]
        self._centres = self._levels
        if sizes is not None and not young:  # the centre stays where it is
            self._centres = np.full(len(values), self.centre)
            values = (values - self._level) / sizes + self.centre
        elif sizes is not None:
            surprises = (values - np.append(self._level, self._levels[:-1])) / sizes
            moves = np.zeros(len(values))
            moves[:young] = surprises[:young] / (self._count + np.arange(1, young + 1))
            self._centres = self.centre + np.cumsum(moves)
            values = self._centres - moves + surprises
        return values, self._centres

    def keep(self, taken: int) -> None:
        young = self.readings - self._count
        self._level, self.centre = float(self._levels[taken - 1]), float(self._centres[taken - 1])
        self._drift = float(self._drifts[max(0, taken - young)])
        self._count = min(self._count + taken, self.readings)
