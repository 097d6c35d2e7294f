"""How much a sensor shakes: the standard deviation of each block, as a logarithm.

On that scale a halving is as large as a doubling, and the noise is the same at any loudness.
"""

from math import exp, log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MOST_MOVE = 1e15  # times the floor, so that squares are finite
MOST_LEVEL = 40  # likewise, for its exponential


class Spread:
    def __init__(self, block: int, floor: float) -> None:
        self._block = block
        self._floor = floor  # keeps the logarithm of a still block finite

    def reset(self) -> None:
        self._ticks = self._count = 0
        self._origin = self._sum = self._squares = 0.0

    def state(self, keep: "Any") -> None:
        self._ticks, self._count = keep(self._ticks, self._count)
        self._origin, self._sum, self._squares = keep(self._origin, self._sum, self._squares)

    def prime(self, mean: float, variance: float) -> None:
        self._ticks = self._count = self._block - 1
        self._origin, self._sum = mean, 0.0
        self._squares = variance / self._floor / self._floor * self._count

    def take(self, x: "float | None") -> "float | None":
        """Return None within a block, and NaN for one that is mostly missing."""
        if x is not None:
            if not self._count:
                self._origin = x
            move = (x - self._origin) / self._floor
            move = MOST_MOVE if move > MOST_MOVE else -MOST_MOVE if move < -MOST_MOVE else move
            self._sum += move
            self._squares += move * move
            self._count += 1
        self._ticks += 1
        if self._ticks < self._block:
            return None
        level = float("nan")
        if 2 * self._count > self._block:
            level = max(self._squares - self._sum**2 / self._count, 0)
            level = log(level / (self._count - 1) + 1) / 2
        self.reset()
        return level

    def in_units(self, level: float) -> float:
        # A mean of logarithms falls short of the logarithm of the standard deviation.
        variance = max(0, exp(2 * min(level, MOST_LEVEL)) - 1)
        return self._floor * variance**0.5 * exp(0.5 / (self._block - 1))
