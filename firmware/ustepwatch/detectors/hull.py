"""One side of the convex hull of the points (s, sum of the first s readings)."""

from array import array

from .._numbers import INFINITY, floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_EDGES = 32


class Hull:
    """The lower side, as runs of readings whose means rise from each run to the next.

    With a `sign` of -1 it is that of the negated readings, and so the upper side.
    """

    def __init__(self, sign: int) -> None:
        self._sign = sign
        # Lengths are floats so that they never overflow. They are exact up to 2**24.
        self.lengths = array("f", range(_EDGES))
        self._means = floats(_EDGES)
        self.size = 0

    def state(self, keep: "Any") -> None:
        keep(self.lengths, self._means)
        [self.size] = keep(self.size)

    def add(self, x: float) -> bool:
        """Add a reading. Tell whether that cost a vertex."""
        mean, length, size = self._sign * x, 1, self.size
        while size and self._means[size - 1] >= mean:
            size -= 1
            x = self._means[size]
            mean = x + length / (self.lengths[size] + length) * (mean - x)
            length += self.lengths[size]
        is_full = size == _EDGES
        if is_full:
            self._join(self._weakest())
            size -= 1
        self.lengths[size] = length
        self._means[size] = mean
        self.size = size + 1
        return is_full

    def excess(self, edge: int, mean: float) -> float:
        """Return the sum of a run's readings, each less `mean`."""
        return self.lengths[edge] * (self._sign * self._means[edge] - mean)

    def total(self) -> float:
        total = 0.0
        for edge in range(self.size):
            total += self.excess(edge, 0)
        return total

    def lower(self, step: float) -> None:
        for edge in range(self.size):
            self._means[edge] -= self._sign * step

    def _weakest(self) -> int:
        """Return the run that a CUSUM would find hardest to tell from the next."""
        weakest, least = 0, INFINITY
        for edge in range(_EDGES - 1):
            contrast = self._contrast(edge)
            if contrast < least:
                weakest, least = edge, contrast
        return weakest

    def _contrast(self, edge: int) -> float:
        noise = (1 / self.lengths[edge] + 1 / self.lengths[edge + 1]) ** 0.5
        return (self._means[edge + 1] - self._means[edge]) / noise

    def _join(self, edge: int) -> None:
        lengths, means = self.lengths, self._means
        lengths[edge] += lengths[edge + 1]
        share = lengths[edge + 1] / lengths[edge]
        means[edge] += (means[edge + 1] - means[edge]) * share
        while edge < _EDGES - 2:
            edge += 1
            lengths[edge] = lengths[edge + 1]
            means[edge] = means[edge + 1]
