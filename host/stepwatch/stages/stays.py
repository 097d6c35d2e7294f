"""Hand the means of the ladder's blocks to the firmware's own range."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.stages.blocks import Change
from stepwatch.stages.one_by_one import taken
from ustepwatch.setup.ranges import build_range
from ustepwatch.stages.change import Change as Handed


class Stays:
    """After `begin`, go through a chunk's places in order, and end with its last."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.range = build_range(dict(settings))
        self._handed = Handed()
        self._blocks: deque[tuple[int, float, int]] = deque()  # each one's place, mean and clock
        self._shares: dict[int, float] = {}  # by the place from which each holds

    def begin(self, means: dict[int, float], clocks: Ints) -> None:
        self._blocks = deque(zip(means, means.values(), clocks[list(means)].tolist(), strict=True))
        self._shares = {0: self.range.share}

    def before(self, at: int) -> tuple[int, Change] | None:
        """Return the next stay that is an alarm before this place, and where."""
        while self._blocks and self._blocks[0][0] < at:
            place = self._take_block()
            if self._handed.kind:
                return place, taken(self._handed)
        return None

    def take(self, at: int, change: Change | None) -> Change | None:
        """Return what is to be told at a place where another stage may have found a change."""
        handed = self._handed
        if change:
            handed.offer(change.kind, change.lag, change.before, change.shift)
            self.range.hear(handed)
        if self._blocks and self._blocks[0][0] == at:
            self._take_block()
        if not handed.kind:
            return None
        told = taken(handed)
        return told if told.kind == "stay" else change

    def raise_scores(self, scores: Floats) -> None:
        held = np.repeat(list(self._shares.values()), np.diff([*self._shares, len(scores)]))
        np.maximum(scores, held, out=scores)
        self._shares = {}

    def _take_block(self) -> int:
        place, mean, clock = self._blocks.popleft()
        share = self.range.share
        self.range.take(mean, clock, self._handed)
        if self.range.share != share:
            self._shares[place] = self.range.share
        return place
