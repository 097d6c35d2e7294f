"""How fast the level moves, a reading: from the mean of one block to that of the next."""

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.stages.mean import Mean


class Slope:
    def __init__(self, block: int) -> None:
        self._block, self._mean = block, Mean(block)
        self._last = np.array([np.nan])

    def take(self, values: Floats) -> tuple[Floats, Ints]:
        means, ends = self._mean.take(values)
        means = np.concatenate((self._last, means))
        self._last = means[-1:]
        return np.diff(means) / self._block, ends

    def in_units(self, level: Floats) -> Floats:
        return level
