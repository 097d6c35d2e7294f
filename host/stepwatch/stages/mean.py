"""The mean of each block, for a level that is read faster than a board's pipeline can follow."""

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.stages.blocks import Blocks


class Mean:
    def __init__(self, block: int) -> None:
        self._sums, self._known = Blocks(block), Blocks(block)

    def take(self, values: Floats) -> tuple[Floats, Ints]:
        """Take readings, with NaN where missing. Return each block's mean and last index."""
        known = ~np.isnan(values)
        sums, ends = self._sums.means(np.where(known, values, 0))
        shares, _ = self._known.means(known.astype(float))
        return sums / np.where(shares > 0.5, shares, np.nan), ends

    def in_units(self, level: Floats) -> Floats:
        return level
