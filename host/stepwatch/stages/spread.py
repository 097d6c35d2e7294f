"""How much a sensor shakes: the standard deviation of each block, as a logarithm."""

import math

import numpy as np

from stepwatch.arrays import Floats, Ints
from ustepwatch.stages.spread import MOST_LEVEL, MOST_MOVE


class Spread:
    def __init__(self, block: int, floor: float) -> None:
        self._block, self._floor = block, floor
        self._waiting = np.empty(0)

    def take(self, values: Floats) -> tuple[Floats, Ints]:
        """Take readings, with NaN where missing. Return each block's feature and last index."""
        ends = np.arange(self._block - len(self._waiting) - 1, len(values), self._block)
        joined = np.concatenate((self._waiting, values))
        whole, self._waiting = np.split(joined, [len(ends) * self._block])
        blocks = whole.reshape(-1, self._block)
        known = ~np.isnan(blocks)
        counts = known.sum(axis=1)
        origins = blocks[np.arange(len(blocks)), known.argmax(axis=1), None]
        moves = np.clip((blocks - origins) / self._floor, -MOST_MOVE, MOST_MOVE)
        scaled = np.where(known, moves, 0)
        squares = (scaled**2).sum(axis=1) - scaled.sum(axis=1) ** 2 / np.maximum(counts, 1)
        features = np.log1p(np.maximum(0, squares) / np.maximum(counts - 1, 1)) / 2
        return np.where(2 * counts > self._block, features, np.nan), ends

    def in_units(self, level: Floats) -> Floats:
        variance = np.maximum(0, np.expm1(2 * np.minimum(level, MOST_LEVEL)))
        return self._floor * np.sqrt(variance) * math.exp(0.5 / (self._block - 1))
