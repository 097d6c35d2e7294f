"""A cycle is normal, and its stopping is news."""

from .._numbers import floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..stages.change import Change

_BLOCKS = 8  # a period
_LEAST_WAIT = 3 * _BLOCKS
_STILL = 5  # times smaller than the cycle's swing
# Places in an array, where a float costs a board 4 bytes, and not an attribute's 24.
_LEAST_MOVE = 0
_WAIT = 1  # in blocks
_LOW = 2  # since the last move
_HIGH = 3
_BEFORE = 4


class Cycle:
    def __init__(self, readings: int, swing: float) -> None:
        self._block = (readings + _BLOCKS // 2) // _BLOCKS
        self._state = floats(5)
        self._state[_LEAST_MOVE] = swing / _STILL

    def reset(self) -> None:
        self._state[_WAIT] = _LEAST_WAIT
        self._state[_LOW] = self._state[_HIGH] = self._state[_BEFORE] = 0
        self._sum = self._level = 0.0
        self._count = self._still = self._blocks = 0

    def state(self, keep: "Any") -> None:
        keep(self._state)
        self._sum, self._level = keep(self._sum, self._level)
        self._count, self._still, self._blocks = keep(self._count, self._still, self._blocks)

    def take(self, x: float, change: "Change") -> None:
        self._sum += x - self._level
        self._count = count = self._count + 1
        if count == self._block:
            x = self._level + self._sum / self._block
            if self._has_stopped(x):
                x -= self._state[_BEFORE]
                change.offer("cycle", (self._still + 1) * self._block, self._state[_BEFORE], x)

    def _has_stopped(self, mean: float) -> bool:
        state = self._state
        self._sum = self._count = 0
        self._blocks = min(self._blocks + 1, 4 * _BLOCKS)
        self._level += (mean - self._level) / self._blocks
        state[_LOW], state[_HIGH] = min(state[_LOW], mean), max(state[_HIGH], mean)
        if self._blocks == 1 or state[_HIGH] - state[_LOW] > state[_LEAST_MOVE]:
            # A pause that ended by itself may be ordinary, so the next must be longer, for a while.
            wait = state[_WAIT]
            state[_WAIT] = max(min(1.5 * self._still, 2 * wait), 0.999 * wait, _LEAST_WAIT)
            state[_LOW] = state[_HIGH] = mean
            state[_BEFORE], self._still = self._level, 0
            return False
        self._still += 1
        return self._still == int(state[_WAIT])
