"""The level while a machine runs. Each reading's fate depends on the last, so numpy is no help."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.detectors.mirror import Alarm
from ustepwatch.setup.checks import checked
from ustepwatch.stages import running


class Running:
    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings = checked({"noise": [1], **settings})
        # Alarms are found only once a whole chunk is through, so a copy follows behind.
        self._ahead = self._behind = running.Running(settings)
        self._ahead.reset()
        self._readings: list[float | None] = []
        self._followed = 0
        self.overdue: list[int] = []  # indices in the latest chunk

    def take(self, values: Floats) -> tuple[Floats, Ints]:
        """Take readings, with NaN where missing. Return each steady block's mean and its index."""
        self._readings = readings = [x if x == x else None for x in values.tolist()]
        self._behind, self._followed, self.overdue = deepcopy(self._ahead), 0, []
        means, places = [], []
        for at, mean in enumerate(map(self._ahead.take, readings)):
            if mean is not None:
                means.append(mean)
                places.append(at)
            elif self._ahead.overdue:
                self.overdue.append(at)
        return np.array(means, dtype=float), np.array(places, dtype=np.int64)

    def as_at(self, index: int) -> running.Running:
        """Return the firmware's stage as it was at a reading of the chunk. Ask in order."""
        for x in self._readings[self._followed : index + 1]:
            self._behind.take(x)
        self._followed = index + 1
        return self._behind

    def counted(self, values: Floats) -> Floats:
        """Return each block's mean at its own readings, and NaN at those that were cut out."""
        known, block = np.flatnonzero(~np.isnan(values)), self._settings["block"]
        means, places = self.take(values)
        ends = known.searchsorted(places) - block * self._settings["drops_last_block"]
        shown = np.full(len(values), np.nan)
        shown[known[ends[:, None] - np.arange(block)]] = means[:, None]
        return shown

    def in_units(self, level: Floats) -> Floats:
        return level


def overdue_alarm(machine: running.Running, t: int) -> Alarm:
    usual, line = machine.usual_level(), machine.line
    return Alarm(t, max(0, t - machine.overdue), line - usual, 1.0, {}, "stay", usual, line)
