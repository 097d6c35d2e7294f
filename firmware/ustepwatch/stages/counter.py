"""The rate of a running total, a reading. A wrap or a restart is no change."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Counter:
    def __init__(self, block: int) -> None:
        self._block = block

    def reset(self) -> None:
        self._last: float | None = None
        self._ticks = self._since = self._counted = self._sum = 0

    def state(self, keep: "Any") -> None:
        self._last, self._ticks, self._since = keep(self._last, self._ticks, self._since)
        self._counted, self._sum = keep(self._counted, self._sum)

    def take(self, x: "float | None") -> "float | None":
        """Return None within a block, and NaN for one in which the rate is not known."""
        self._since += 1
        if x is not None:
            # What was counted as the total fell is unknown, and so is left out.
            if self._last is not None and x >= self._last:
                self._sum += x - self._last
                self._counted += self._since
            self._last, self._since = x, 0
        self._ticks += 1
        if self._ticks < self._block:
            return None
        rate = self._sum / self._counted if self._counted else float("nan")
        self._ticks = self._counted = self._sum = 0
        return rate

    def in_units(self, level: float) -> float:
        return level
