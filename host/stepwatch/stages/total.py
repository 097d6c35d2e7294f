"""What a running total gains in a reading, by the firmware's own rule."""

import numpy as np

from stepwatch.arrays import Floats, Ints
from ustepwatch.stages import total


class Total:
    def __init__(self, flicker: float, dropout_readings: int) -> None:
        self._total = total.Total(flicker, dropout_readings)

    def take(self, values: Floats) -> tuple[Floats, Ints]:
        """Take readings, with NaN where missing. Return each one's gain and index."""
        gains = [self._total.take(x if x == x else None) for x in values.tolist()]
        return np.array(gains, dtype=float), np.arange(len(values))

    def in_units(self, level: Floats) -> Floats:
        return level
