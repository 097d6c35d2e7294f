"""The rate of a running total, a reading. A wrap or a restart is no change."""

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.stages.blocks import Blocks


class Counter:
    def __init__(self, block: int) -> None:
        self._added, self._counted = Blocks(block), Blocks(block)
        self._last, self._since = np.nan, 0

    def take(self, values: Floats) -> tuple[Floats, Ints]:
        """Take readings, with NaN where missing. Return each block's rate and last index."""
        known = np.flatnonzero(~np.isnan(values))
        moves = np.diff(values[known], prepend=self._last)
        added, counted = np.zeros((2, len(values)))
        added[known] = np.where(moves >= 0, moves, 0)
        counted[known] = np.diff(known, prepend=-1 - self._since) * (moves >= 0)
        self._since += len(values)
        if len(known):
            self._last, self._since = values[known[-1]], len(values) - 1 - int(known[-1])
        (sums, ends), (counts, _) = self._added.means(added), self._counted.means(counted)
        return sums / np.where(counts, counts, np.nan), ends

    def in_units(self, level: Floats) -> Floats:
        return level
