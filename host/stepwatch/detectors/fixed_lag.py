"""The paper's variant with a single split, a fixed number of readings ago."""

import numpy as np

from stepwatch.arrays import Ints
from stepwatch.detectors.base import Splits
from stepwatch.detectors.recent import Recent
from ustepwatch._numbers import whole


class FixedLag(Recent):
    """Compares the last `lag` readings with all the readings before them.

    >>> [alarm.t for alarm in FixedLag(sigma=0.1, lag=4).process([20.0] * 500 + [20.5] * 9)]
    [504]
    """

    def __init__(
        self,
        sigma: float,
        lag: int,
        alpha: float = 0.05,
        *,
        arl: float | None = None,
        threshold: float | None = None,
        lifetime: bool = False,
    ) -> None:
        self._depth = whole("lag", lag, 1)
        super().__init__(sigma, alpha, arl, threshold, lifetime)

    def _most_splits(self) -> int:
        return 1

    def _splits(self, counts: Ints) -> Splits:
        column = counts[:, None]
        total = self._sums_at(column)
        after = total - self._sums_at(column - self._depth)
        return Splits(np.full_like(column, self._depth), column, after, total)
