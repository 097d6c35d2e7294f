"""Degrees, in which 359 and 1 are neighbours."""

import numpy as np

from stepwatch.arrays import Floats, Ints

_AVERAGED = 16


class Angle:
    def __init__(self) -> None:
        self._heading: float | None = None

    def take(self, values: Floats) -> tuple[Floats, Ints]:
        """Take readings, with NaN where missing. Return each near the last ones, and its index."""
        known = ~np.isnan(values)
        nearest, heading = [], self._heading
        for x in values[known].tolist():
            heading = x % 360 if heading is None else heading
            turn = (x - heading + 180) % 360 - 180
            nearest.append(heading + turn)
            heading += turn / _AVERAGED
        self._heading = heading
        features = values.copy()
        features[known] = nearest
        return features, np.arange(len(values))

    def in_units(self, level: Floats) -> Floats:
        return level % 360
