"""How far a sum of readings may stray before it is a change, for a sensor's measured noise."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats


class Limits:
    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.sizes = 1 << np.arange(len(settings["noise"]))
        limits = settings["threshold"] * np.array(settings["noise"]) * self.sizes
        self.values: Floats = np.maximum.accumulate(limits)

    def at(self, weights: Floats) -> Floats:
        measured = np.interp(weights, self.sizes, self.values)
        return measured * np.sqrt(np.minimum(weights, 1)) * np.maximum(weights / self.sizes[-1], 1)
