"""Limits that `min_step` raises, `sure_step` caps and Scale goes on learning."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.stages.filters import step_response
from stepwatch.stages.limits import Limits


class SureLimits(Limits):
    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        noisy = settings["threshold"] * np.array(settings["noise"]) * self.sizes
        response = step_response(self.sizes, settings["drift_readings"])
        floors = np.maximum(noisy, 0.9 * settings["min_step"] * response + noisy / 2)
        sure = settings["sure_step"] * response
        floors = np.where(noisy < sure, np.maximum(noisy, np.minimum(floors, 0.9 * sure)), floors)
        self.sure = 2 * noisy < sure  # limits that learning must not raise
        if (noisy < sure).any():
            self.sure[(noisy / sure).argmin()] = True
        self.floors: Floats = np.maximum.accumulate(floors)
        self.values = self.floors

    def grow(self, growth: Floats) -> None:
        """Set the limits to multiples of their floors. The last multiple serves for the rest."""
        values = self.floors * growth.take(range(len(self.floors)), mode="clip")
        ceilings = np.minimum.accumulate(np.where(self.sure, self.floors, np.inf)[::-1])[::-1]
        self.values = np.minimum(np.maximum.accumulate(values), ceilings)
