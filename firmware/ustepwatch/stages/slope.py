"""How fast the level moves, a reading: from the mean of one block to that of the next."""

from .mean import Mean

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Slope:
    def __init__(self, block: int) -> None:
        self._block = block
        self._mean = Mean(block)

    def reset(self) -> None:
        self._mean.reset()
        self._last = float("nan")

    def state(self, keep: "Any") -> None:
        self._mean.state(keep)
        [self._last] = keep(self._last)

    def take(self, x: "float | None") -> "float | None":
        """Return None within a block, and NaN unless both it and the one before are known."""
        x = self._mean.take(x)
        if x is None:
            return None
        last, self._last = self._last, x
        return (x - last) / self._block

    def in_units(self, level: float) -> float:
        return level
