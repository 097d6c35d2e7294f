"""A detector with the interface of river's drift detectors. It does not need river."""

from typing import Any

import ustepwatch
from stepwatch.detectors.mirror import Mirror
from stepwatch.detectors.recipe import Recipe


class DriftDetector:
    """Behaves as a new copy of `detector`, or by default learns the noise from 500 values.

    >>> drift = DriftDetector()
    >>> for n in range(1000):
    ...     drift.update(n * n % 11 + 50 * (n >= 800))
    ...     if drift.drift_detected:
    ...         print(n)
    804
    """

    warning_detected = False  # there is no warning stage, but some of river's models ask

    def __init__(self, detector: Mirror | None = None) -> None:
        self.detector = detector
        self._reset()

    def _reset(self) -> None:
        # One value at a time is what the firmware is quick at.
        recipe = Recipe.of(self.detector) if self.detector else Recipe("SelfCalibrating", {})
        self._core: Any = getattr(ustepwatch, recipe.name)(**recipe.options)
        self.drift_detected = False

    def update(self, x: float) -> None:
        self.drift_detected = bool(self._core.update(float(x)))

    def clone(self) -> "DriftDetector":
        return DriftDetector(self.detector)
