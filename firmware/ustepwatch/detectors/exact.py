"""The paper's Algorithm 1, in fixed memory."""

from .._numbers import INFINITY, floats
from .hull import Hull
from .screened import Screened

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK = 16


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
        self._block, self._longest = _BLOCK, 2 * _BLOCK
        self._sums = floats(_BLOCK)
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
        for index in range(_BLOCK):
            x = (self._sums[index + 1] if index + 1 < _BLOCK else self._sum) - self._sums[index]
            self.dropped += self._lower.add(x) + self._upper.add(x)
        self._total = self._lower.total()
        self._low = INFINITY

    def _recentre(self, step: float) -> None:
        self._lower.lower(step)
        self._upper.lower(step)
        self._total = self._lower.total()
