"""One side of the convex hull of the points (s, sum of the first s readings)."""

from array import array

from .._numbers import floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_EDGES = 32


class Hull:
    """The lower side, as runs of readings whose means rise from each run to the next."""

    def __init__(self) -> None:
        # Lengths are floats so that they never overflow. They are exact up to 2**24.
        self._lengths = array("f", range(_EDGES))
        self._means = floats(_EDGES)
        self.size = 0

    def state(self, keep: "Any") -> None:
        keep(self._lengths, self._means)
        [self.size] = keep(self.size)

    def extend(self, sums: "array[float]", end: float, sign: int) -> int:
        """Add a block, given as partial sums, times `sign`. Return how many vertices it cost."""
        lengths = self._lengths
        means = self._means
        size = self.size
        dropped = 0
        last = len(sums) - 1
        for index in range(last + 1):
            mean = sign * ((sums[index + 1] if index < last else end) - sums[index])
            length = 1.0
            while size and means[size - 1] >= mean:
                size -= 1
                earlier = means[size]
                joined = lengths[size] + length
                mean = earlier + (mean - earlier) * (length / joined)
                length = joined
            if size == _EDGES:
                self._drop_vertex()
                size -= 1
                dropped += 1
            lengths[size] = length
            means[size] = mean
            size += 1
        self.size = size
        return dropped

    def _drop_vertex(self) -> None:
        """Join the two neighbouring runs that a CUSUM would find hardest to tell apart."""
        lengths = self._lengths
        means = self._means
        weakest = 0
        least = float("inf")
        for edge in range(_EDGES - 1):
            contrast = (means[edge + 1] - means[edge]) / (
                1 / lengths[edge] + 1 / lengths[edge + 1]
            ) ** 0.5
            if contrast < least:
                weakest, least = edge, contrast
        lengths[weakest] += lengths[weakest + 1]
        share = lengths[weakest + 1] / lengths[weakest]
        means[weakest] += (means[weakest + 1] - means[weakest]) * share
        for edge in range(weakest + 1, _EDGES - 1):
            lengths[edge] = lengths[edge + 1]
            means[edge] = means[edge + 1]

    def total(self) -> float:
        total = 0.0
        for edge in range(self.size):
            total += self._lengths[edge] * self._means[edge]
        return total

    def lower(self, step: float) -> None:
        for edge in range(self.size):
            self._means[edge] -= step

    def splits(
        self, count: int, lag: int, after: float, mean: float, sign: int
    ) -> "Iterator[tuple[int, float, float]]":
        """Yield (lag, weight, excess) at each vertex; `lag` newer readings add up to `after`."""
        lengths = self._lengths
        means = self._means
        # Each vertex is reached from its nearer end, so no large sums have to cancel.
        edge = self.size - 1
        excess = after - lag * mean
        while edge > 0:
            length = lengths[edge]
            if 2 * (lag + length) > count:
                break
            lag += int(length)
            excess += length * (sign * means[edge] - mean)
            yield lag, lag * (1 - lag / count), excess
            edge -= 1
        before = 0
        excess = 0.0
        for early in range(edge):
            before += int(lengths[early])
            excess -= lengths[early] * (sign * means[early] - mean)
            yield count - before, before * (1 - before / count), excess
