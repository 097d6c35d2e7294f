"""Degrees, in which 359 and 1 are neighbours. Each depends on the last, so numpy is no help."""

import numpy as np

from stepwatch.arrays import Floats, Ints
from ustepwatch.stages import angle


class Angle:
    def __init__(self) -> None:
        self._angle = angle.Angle()
        self._angle.reset()

    def take(self, values: Floats) -> tuple[Floats, Ints]:
        """Take readings, with NaN where missing. Return each near the last ones, and its index."""
        known = ~np.isnan(values)
        features = values.copy()
        features[known] = list(map(self._angle.take, values[known].tolist()))
        return features, np.arange(len(values))

    def in_units(self, level: Floats) -> Floats:
        return level % 360
