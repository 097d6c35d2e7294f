"""How far each rung of the ladder moves in each period of a recording."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.stages.ladder import Ladder
from ustepwatch.setup.ladders import build_ladder
from ustepwatch.stages.change import Change
from ustepwatch.stages.learner import LEAST_MOVES
from ustepwatch.stages.rungs import rung_block, to_whole_period

WHOLE = 0.9  # of a period or a day is as good as all of it


class RungPeaks:
    """It takes the place of the ladder's learner, and sets no limits."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.ladder = build_ladder(settings, Ladder())
        self.ladder.reset()
        self.period, rungs = self.ladder.learner.period, len(self.ladder.learner.limits)
        self.limits, self._peaks, self._moves = [np.inf] * rungs, [0.0] * rungs, [0] * rungs
        self.ladder.learner = self

    def take(self, rung: int, move: float) -> None:
        if self.ladder.day:  # a recording is the first season, however lively it grows
            move *= self.ladder.day.growth
        self._peaks[rung] = max(self._peaks[rung], abs(move))
        self._moves[rung] += 1

    def count_block(self) -> bool:
        return False

    def by_period(self, readings: Floats, clocks: Ints) -> Iterator[Floats]:
        """Yield each rung's peak, or NaN while a rung's period goes on."""
        count, period = len(readings), self.period
        lengths = np.array([rung_block(self.ladder.block, n) for n in range(len(self.limits))])
        growths = np.array([to_whole_period(period / n, min(count / period, 1)) for n in lengths])
        if count < WHOLE * period:  # lest a peak that was low by chance pass for growth later
            growths *= 1 + np.sqrt(lengths / count)
        periods = max(1, int(count / period + 1 - WHOLE))
        for part in np.array_split(np.arange(count), periods):
            self.ladder.take_many(readings[part], clocks[part], np.ones(len(part)), Change(), None)
            is_over = np.array(self._moves) >= LEAST_MOVES
            yield np.where(is_over, self._peaks * growths, np.nan)
            for rung in np.flatnonzero(is_over):
                self._peaks[rung] = self._moves[rung] = 0
