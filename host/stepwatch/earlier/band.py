"""Slow failures: a level that leaves, and stays outside, all that is ordinary for the sensor."""

from collections import deque
from collections.abc import Mapping
from typing import Any

from stepwatch.stages.blocks import Blocks, Change
from ustepwatch.earlier.periods import BAND_BLOCKS

STAY_BLOCKS = 3
_EXCUSED_BLOCKS = 4


class Band:
    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.blocks = Blocks(settings["band_readings"])
        self._low, self._high = self._home = settings["band"]
        self._least_width = self._high - self._low
        self._min_step = settings["min_step"]
        self._age = settings["experience"] // self.blocks.length
        self._before = (self._low + self._high) / 2
        self._means = deque([self._before] * STAY_BLOCKS, STAY_BLOCKS)
        self._told = self._slack = 0.0
        self._excused = self._blocks_outside = 0

    def excuse(self, before: float, after: float) -> None:
        self._told, self._slack, self._excused = after, abs(after - before), _EXCUSED_BLOCKS

    def end_block(self, mean: float) -> Change | None:
        self._means.append(mean)
        self._age = min(self._age + 1, 16 * BAND_BLOCKS)
        width = max(self._high - self._low, self._least_width)
        room = max(self._min_step, width, width * BAND_BLOCKS / self._age)
        above, below = min(self._means) - self._high, self._low - max(self._means)
        self._blocks_outside += 1
        if self._low <= mean <= self._high:
            self._before, self._blocks_outside = mean, 0
        self._excused -= 1
        is_home = (above > 0 and mean < self._home[1]) or (below > 0 and mean > self._home[0])
        most = 0 if is_home else 2 * width / self._age
        self._high += min(most, above) if above > 0 else above / (60 * BAND_BLOCKS)
        self._low -= min(most, below) if below > 0 else below / (60 * BAND_BLOCKS)
        drag = max(0, above - most) - max(0, below - most)
        if is_home or (self._excused >= 0 and abs(mean - self._told) <= self._slack + room):
            self._low, self._high = self._low + drag, self._high + drag
        elif max(above, below) > room:
            widen = width * max(1 / 8, min(1, BAND_BLOCKS / self._age) / 2)
            self._low, self._high = self._low + drag - widen, self._high + drag + widen
            lag = self._blocks_outside * self.blocks.length
            return Change("range", lag, self._before, mean - self._before)
        return None
