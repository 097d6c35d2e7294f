"""What the stages that watch the means of blocks of readings share."""

from typing import NamedTuple

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.detectors.mirror import Alarm


class Change(NamedTuple):
    kind: str
    lag: int
    before: float
    shift: float
    raised: Alarm | None = None  # by the paper's detector, if that found it


class Blocks:
    def __init__(self, length: int) -> None:
        self.length = length
        self.filled, self._sum = 0, 0.0

    def take(self, values: Floats) -> dict[int, float]:
        """Return the mean of each block that ends among these, by the index of its last reading."""
        means, ends = self.means(values)
        return dict(zip(ends.tolist(), means.tolist(), strict=True))

    def means(self, values: Floats) -> tuple[Floats, Ints]:
        ends = np.arange(self.length - self.filled - 1, len(values), self.length)
        sums = np.add.reduceat(np.append(values, 0), np.append(0, ends + 1))
        sums[0] += self._sum
        self.filled, self._sum = (self.filled + len(values)) % self.length, float(sums[-1])
        return sums[:-1] / self.length, ends
