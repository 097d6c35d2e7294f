"""How much a sensor shakes: the standard deviation of each block, as a logarithm.

On that scale a halving is as large as a doubling, and the noise is the same at any loudness.
"""

from math import exp, log


class Spread:
    def __init__(self, block: int, floor: float) -> None:
        self._block = block
        self._floor = floor  # keeps the logarithm of a still block finite

    def reset(self) -> None:
        self._ticks = self._count = 0

    def take(self, x: "float | None") -> "float | None":
        """Return None within a block, and NaN for one that is mostly missing."""
        if x is not None:
            if not self._count:
                self._origin = x
                self._sum = self._squares = 0.0
            x = (x - self._origin) / self._floor
            x = 1e15 if x > 1e15 else -1e15 if x < -1e15 else x  # so that squares stay finite
            self._sum += x
            self._squares += x * x
            self._count += 1
        self._ticks += 1
        if self._ticks < self._block:
            return None
        count = self._count
        self.reset()
        if 2 * count <= self._block:
            return float("nan")
        return log(1 + max(0, self._squares - self._sum**2 / count) / (count - 1)) / 2

    def in_units(self, level: float) -> float:
        # A mean of logarithms falls short of the logarithm of the standard deviation.
        variance = max(0, exp(2 * min(level, 40)) - 1)
        return self._floor * variance**0.5 * exp(0.5 / (self._block - 1))
