"""A cycle is normal, and its stopping is news."""

import math

from stepwatch.stages.blocks import Blocks, Change

_BLOCKS = 8
_LEAST_WAIT = 3 * _BLOCKS
_STILL = 5


class Cycle:
    def __init__(self, readings: int, swing: float) -> None:
        self.blocks = Blocks((readings + _BLOCKS // 2) // _BLOCKS)
        self._least_move = swing / _STILL
        self._wait: float = _LEAST_WAIT
        self._low, self._high = -math.inf, math.inf
        self._level = self._before = 0.0
        self._seen = self.still_blocks = 0

    def end_block(self, mean: float) -> Change | None:
        self._seen += 1
        self._level += (mean - self._level) / min(self._seen, 4 * _BLOCKS)
        self._low, self._high = min(self._low, mean), max(self._high, mean)
        if self._high - self._low > self._least_move:
            paused = min(1.5 * self.still_blocks, 2 * self._wait)
            self._wait = max(_LEAST_WAIT, paused, 0.999 * self._wait)
            self._low = self._high = mean
            self._before, self.still_blocks = self._level, 0
            return None
        self.still_blocks += 1
        if self.still_blocks != int(self._wait):
            return None
        lag = (self.still_blocks + 1) * self.blocks.length
        return Change("cycle", lag, self._before, mean - self._before)
