"""The paper's Algorithm 1, through the convex hull of the partial sums."""

import math
from itertools import chain, pairwise

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.detectors.base import Splits
from stepwatch.detectors.mirror import Alarm
from stepwatch.detectors.recent import Recent
from ustepwatch.detectors.exact import BLOCK, EDGES

_Point = tuple[int, float]


def _contrast(left: _Point, middle: _Point, right: _Point) -> float:
    """Return the CUSUM statistic of the split at `middle`, from `left` to `right`."""
    before, after = middle[0] - left[0], right[0] - middle[0]
    shift = (right[1] - middle[1]) / after - (middle[1] - left[1]) / before
    return shift / math.sqrt(1 / before + 1 / after)


def _extend_lower_hull(hull: list[_Point], first: int, sums: list[float]) -> int:
    """Add the points (first, sums[0]), ..., and return how many vertices had to be dropped."""
    dropped = 0
    for count, total in enumerate(sums, first):
        while len(hull) > 1:
            left, left_sum = hull[-2]
            middle, middle_sum = hull[-1]
            if (middle_sum - left_sum) * (count - middle) < (total - middle_sum) * (middle - left):
                break
            hull.pop()
        if len(hull) > EDGES:
            del hull[min(range(1, EDGES), key=lambda at: _contrast(*hull[at - 1 : at + 2]))]
            dropped += 1
        hull.append((count, total))
    return dropped


class Exact(Recent):
    """Finds the best of all splits. While `dropped` is 0, this is Algorithm 1 exactly.

    >>> [alarm.change for alarm in Exact(sigma=0.1).process([20.0] * 500 + [20.3] * 30)]
    [500]
    """

    _depth = BLOCK

    def __init__(
        self,
        sigma: float,
        alpha: float = 0.05,
        *,
        arl: float | None = None,
        threshold: float | None = None,
        lifetime: bool = False,
    ) -> None:
        super().__init__(sigma, alpha, arl, threshold, lifetime)

    def reset(self) -> None:
        super().reset()
        self.dropped = 0

    def _restart(self) -> None:
        super()._restart()
        self._lower: list[_Point] = [(0, 0.0)]
        self._upper: list[_Point] = [(0, 0.0)]  # of the negated sums

    def _load(self, sums: Floats) -> None:
        """Walk the hull through the chunk, and note its vertices at the start of each block."""
        super()._load(sums)
        self._lower, self._upper = self._lower[:], self._upper[:]
        self._first_block = max(0, self._count - 1) // BLOCK
        ends = range(self._first_block * BLOCK, self._count + len(sums), BLOCK)
        hulls = [self._vertices()]
        self._drops = [self.dropped]
        for start, end in pairwise(ends):
            block = self._recent[start + 1 - self._first : end + 1 - self._first]
            self.dropped += _extend_lower_hull(self._lower, start + 1, block.tolist())
            self.dropped += _extend_lower_hull(self._upper, start + 1, (-block).tolist())
            hulls.append(self._vertices())
            self._drops.append(self.dropped)
        width = max(1, *map(len, hulls))
        points = chain.from_iterable(hull + [(0, 0.0)] * (width - len(hull)) for hull in hulls)
        table = np.fromiter(chain.from_iterable(points), float).reshape(len(hulls), width, 2)
        self._marks = table[:, :, 0].astype(np.int64)
        self._mark_sums = table[:, :, 1]

    def _vertices(self) -> list[_Point]:
        return self._lower[1:-1] + [(count, -total) for count, total in self._upper[1:-1]]

    def _raise(self, count: int, scores: Floats, shifts: Floats, lags: Ints) -> Alarm:
        self.dropped = self._drops[(count - 1) // BLOCK - self._first_block]
        return super()._raise(count, scores, shifts, lags)

    def _most_splits(self) -> int:
        return BLOCK + int(self._marks.shape[1])

    def _splits(self, counts: Ints) -> Splits:
        column = counts[:, None]
        lags = np.arange(1, BLOCK + 1)
        lags = lags * (lags <= (column - 1) % BLOCK + 1)
        block = (counts - 1) // BLOCK - self._first_block
        total = self._sums_at(column)
        before = np.concatenate((self._sums_at(column - lags), self._mark_sums[block]), axis=1)
        lags = np.concatenate((lags, column - self._marks[block]), axis=1)
        return Splits(lags, column, total - before, total)
