"""The mean of each block, for a level that is read faster than the pipeline can follow."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Mean:
    def __init__(self, block: int) -> None:
        self._block = block

    def reset(self) -> None:
        self._ticks = self._count = 0
        self._origin = self._sum = 0.0

    def state(self, keep: "Any") -> None:
        self._ticks, self._count = keep(self._ticks, self._count)
        self._origin, self._sum = keep(self._origin, self._sum)

    def prime(self, mean: float, _variance: float) -> None:
        self._ticks = self._count = self._block - 1
        self._origin, self._sum = mean, 0.0

    def take(self, x: "float | None") -> "float | None":
        """Return None within a block, and NaN for one that is mostly missing."""
        if x is not None:
            if not self._count:
                self._origin = x
            self._sum += x - self._origin
            self._count += 1
        self._ticks += 1
        if self._ticks < self._block:
            return None
        is_known = 2 * self._count > self._block
        x = self._origin + self._sum / self._count if is_known else float("nan")
        self.reset()
        return x

    def in_units(self, level: float) -> float:
        return level
