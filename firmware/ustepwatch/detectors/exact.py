"""The paper's Algorithm 1, in fixed memory."""

from array import array

from .._numbers import INFINITY, floats
from .screened import Screened

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BLOCK = 16
EDGES = 32


class Hull:
    """One side of the convex hull of the points (s, sum of the first s readings).

    The lower side is kept as runs of readings whose means rise from each run to the next. With a
    `sign` of -1 it is that of the negated readings, and so the upper side.
    """

    def __init__(self, sign: int) -> None:
        self._sign = sign
        # Lengths are floats so that they never overflow. They are exact up to 2**24.
        self.lengths = array("f", range(EDGES))
        self._means = floats(EDGES)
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
        is_full = size == EDGES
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
        for edge in range(EDGES - 1):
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
        while edge < EDGES - 2:
            edge += 1
            lengths[edge] = lengths[edge + 1]
            means[edge] = means[edge + 1]


class Exact(Screened):
    """Finds the best of all splits.

    It is always a vertex of the convex hull of the partial sums, as in FOCuS (Romano, Eckley,
    Fearnhead and Rigaill). `dropped` counts the vertices that did not fit: while it is 0, this is
    Algorithm 1 exactly.

    >>> detector = Exact(sigma=0.1)
    >>> [detector.change for x in [20.0] * 500 + [20.3] * 30 if detector.update(x)]
    [500]
    """

    def __init__(
        self,
        sigma: float,
        alpha: float = 0.05,
        *,
        arl: "float | None" = None,
        threshold: "float | None" = None,
        lifetime: bool = False,
    ) -> None:
        self._block, self._longest = BLOCK, 2 * BLOCK
        self._sums = floats(BLOCK)
        self._lower = Hull(1)
        self._upper = Hull(-1)
        Screened.__init__(self, sigma, alpha, arl, threshold, lifetime)

    def reset(self) -> None:
        Screened.reset(self)
        self.dropped = 0

    def state(self, keep: "Any") -> None:
        Screened.state(self, keep)
        [self.dropped] = keep(self.dropped)
        self._lower.state(keep)
        self._upper.state(keep)

    def _restart(self) -> None:
        Screened._restart(self)
        self._lower.size = self._upper.size = 0

    def _scan_recent(self) -> None:
        """And all the others, since the hull holds both kinds."""
        mean = self._mean()
        lag = 1
        while lag <= self._index and lag < self._count + self._index:
            excess = self._sum - self._sums[self._index - lag] - lag * mean
            self._weigh(lag, self._count + self._index, excess)
            lag += 1
        self._floor, self._ceiling = -INFINITY, INFINITY
        self._fence_hull(self._lower, mean)
        self._fence_hull(self._upper, mean)
        self._set_corridor(self._floor, self._ceiling)

    def _survey(self, whole: bool) -> None:
        if not whole:
            self._scan_recent()

    def _fence_hull(self, hull: Hull, mean: float) -> None:
        """Each vertex is reached from its nearer end, so no large sums have to cancel."""
        edge, lag = hull.size - 1, self._index
        excess = self._sum - lag * mean
        while edge > 0:
            lag += int(hull.lengths[edge])
            if 2 * lag > self._count + self._index:
                break
            excess += hull.excess(edge, mean)
            self._fence(lag, self._count + self._index, excess)
            edge -= 1
        self._fence_early(hull, edge)

    def _fence_early(self, hull: Hull, edges: int) -> None:
        excess = edge = 0
        lag = self._count + self._index
        while edge < edges:
            lag -= int(hull.lengths[edge])
            excess = -hull.excess(edge, self._mean()) + excess
            self._fence(lag, self._count + self._index, excess)
            edge += 1

    def _archive(self) -> None:
        for index in range(BLOCK):
            x = (self._sums[index + 1] if index + 1 < BLOCK else self._sum) - self._sums[index]
            self.dropped += self._lower.add(x) + self._upper.add(x)
        self._total = self._lower.total()
        self._low = INFINITY

    def _recentre(self, step: float) -> None:
        self._lower.lower(step)
        self._upper.lower(step)
        self._total = self._lower.total()
