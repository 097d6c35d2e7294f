"""Notice within a few hundred readings that a sensor has grown noisier."""

from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

AVERAGED = 128  # moves, each over two readings
CHANCE = 1.15  # the measure strays this far on unchanged noise
STEEP = 4  # the spike filter smooths louder noise, so the moves understate its growth
MOST_ROOT = 10  # one move counts for no more than this times the usual root


class Jitter:
    """`size` is today's scale: 1 as in the recording, and never less."""

    def __init__(self, jitter: float) -> None:
        self._usual = sqrt(jitter)

    def reset(self) -> None:
        self.size = 1
        self._root = 1.0  # the mean root of a move, which a real step cannot sway much
        self._last: float | None = None
        self._rests = False

    def state(self, keep: "Any") -> None:
        self.size, self._root = keep(self.size, self._root)
        self._last, self._rests = keep(self._last, self._rests)

    def growth(self) -> float:
        """Return how much noisier it is, with no margin."""
        return 1 + (self.size - 1) / STEEP if self.size > 1 else 1

    def take(self, x: float) -> None:
        self._rests = rests = not self._rests
        if rests:
            return
        last, self._last = self._last, x
        if last is not None:
            root = sqrt(abs(x - last)) / self._usual
            if root > MOST_ROOT:
                root = MOST_ROOT
            self._root = root = self._root + (root - self._root) / AVERAGED
            root *= root
            self.size = 1 + STEEP * (root - CHANCE) if root > CHANCE else 1
