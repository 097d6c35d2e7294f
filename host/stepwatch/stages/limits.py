"""How far a sum of readings may stray before it is a change, for a sensor's measured noise."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.stages.filters import step_response


class Limits:
    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.sizes = 1 << np.arange(len(settings["noise"]))
        noisy = settings["threshold"] * np.array(settings["noise"]) * self.sizes
        step = settings["min_step"] * step_response(self.sizes, settings["drift_readings"])
        self.values: Floats = np.maximum.accumulate(np.maximum(noisy, 0.9 * step + noisy / 2))

    def at(self, weights: Floats) -> Floats:
        measured = np.interp(weights, self.sizes, self.values)
        return measured * np.sqrt(np.minimum(weights, 1)) * np.maximum(weights / self.sizes[-1], 1)
