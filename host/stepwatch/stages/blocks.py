"""The means of blocks of readings that come in chunks."""

import numpy as np

from stepwatch.arrays import Floats, Ints


class Blocks:
    def __init__(self, length: int) -> None:
        self.length = length
        self.filled, self._sum = 0, 0.0

    def means(self, values: Floats) -> tuple[Floats, Ints]:
        """Return the mean of each block that ends among these, and its last index."""
        ends = np.arange(self.length - self.filled - 1, len(values), self.length)
        sums = np.add.reduceat(np.append(values, 0), np.append(0, ends + 1))
        sums[0] += self._sum
        self.filled, self._sum = (self.filled + len(values)) % self.length, float(sums[-1])
        return sums[:-1] / self.length, ends
