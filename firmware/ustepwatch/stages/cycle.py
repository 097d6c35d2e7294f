"""A cycle is normal, and its stopping is news."""

from .._numbers import floats
from .storage import store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCKS = 8  # a period
_PATIENCE = 3 * _BLOCKS
_STILL = 5  # times smaller than the cycle's swing


class Cycle:
    def __init__(self, readings: int, swing: float) -> None:
        self._block = (readings + _BLOCKS // 2) // _BLOCKS
        self._state = floats(5)  # as _end_block names it
        self._state[0] = swing / _STILL

    def reset(self) -> None:
        store(self._state, 1, _PATIENCE, 0, 0, 0)
        self._sum = self._level = 0.0
        self._count = self._still = self._blocks = 0

    def state(self, keep: "Any") -> None:
        keep(self._state)
        self._sum, self._level = keep(self._sum, self._level)
        self._count, self._still, self._blocks = keep(self._count, self._still, self._blocks)

    def take(self, x: float) -> "tuple[str, int, float, float] | None":
        """Return the kind, lag, level before and shift of a change, if there is one."""
        self._sum += x - self._level
        self._count += 1
        return self._end_block() if self._count == self._block else None

    def _end_block(self) -> "tuple[str, int, float, float] | None":
        least_move, patience, low, high, before = self._state
        mean = self._level + self._sum / self._block
        self._sum, self._count = 0.0, 0
        self._blocks = min(self._blocks + 1, 4 * _BLOCKS)
        self._level += (mean - self._level) / self._blocks
        low, high = min(low, mean), max(high, mean)  # since the last move
        if self._blocks == 1 or high - low > least_move:
            # A pause that ended by itself may be ordinary, so the next must be longer, for a while.
            patience = max(_PATIENCE, min(1.5 * self._still, 2 * patience), 0.999 * patience)
            store(self._state, 1, patience, mean, mean, self._level)
            self._still = 0
            return None
        store(self._state, 2, low, high)
        self._still += 1
        if self._still != int(patience):
            return None
        return "cycle", (self._still + 1) * self._block, before, mean - before
