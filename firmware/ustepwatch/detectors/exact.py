"""The paper's Algorithm 1, in fixed memory."""

from .._numbers import floats
from .hull import Hull
from .screened import Screened

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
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
        self._sums = floats(_BLOCK)
        self._lower = Hull()
        self._upper = Hull()  # of the negated readings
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

    def _splits(self) -> "Iterator[tuple[int, float, float]]":
        count = self._count + self._index
        mean = (self._total + self._sum) / count
        for lag in range(1, min(self._index + 1, count)):
            after = self._sum - self._sums[self._index - lag]
            yield lag, lag * ((count - lag) / count), after - lag * mean
        yield from self._distant_splits(mean)

    def _distant_splits(self, mean: float) -> "Iterator[tuple[int, float, float]]":
        count = self._count + self._index
        yield from self._lower.splits(count, self._index, self._sum, mean, 1)
        yield from self._upper.splits(count, self._index, self._sum, mean, -1)

    def _longest_recent_lag(self) -> int:
        return 2 * _BLOCK

    def _archive(self) -> float:
        self.dropped += self._lower.extend(self._sums, self._sum, 1)
        self.dropped += self._upper.extend(self._sums, self._sum, -1)
        return self._lower.total()

    def _recentre(self, step: float) -> float:
        self._lower.lower(step)
        self._upper.lower(-step)
        return self._lower.total()
