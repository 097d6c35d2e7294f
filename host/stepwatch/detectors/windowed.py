"""The paper's Algorithm 2."""

import math
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.detectors.base import Splits
from stepwatch.detectors.recent import Recent
from ustepwatch._numbers import between, whole
from ustepwatch.detectors.detector import SAFE

_WORTH_SCREENING = 40_000  # readings times splits, while the window fills


class Windowed(Recent):
    """Tests every split of the last `window` readings, and forgets the rest.

    >>> [alarm.change for alarm in Windowed(0.1, window=100).process([20.0] * 500 + [20.3] * 30)]
    [500]
    """

    def __init__(
        self,
        sigma: float,
        window: int,
        alpha: float = 0.05,
        *,
        arl: float | None = None,
        threshold: float | None = None,
        lifetime: bool = False,
    ) -> None:
        self._depth = whole("window", window, 2)
        if arl is None and threshold is None and not lifetime:
            log_alpha = math.log(between("alpha", alpha, 0, 1))
            threshold = math.sqrt(2 * (math.log(2 * self._depth**2) - log_alpha))
        super().__init__(sigma, alpha, arl, threshold, lifetime)

    def _most_splits(self) -> int:
        return min(self._depth, len(self._recent))

    def _splits(self, counts: Ints) -> Splits:
        column = counts[:, None]
        size = np.minimum(column, self._depth)
        lags = np.arange(1, max(2, int(size[-1, 0])))
        end = self._sums_at(column)
        after = end - self._sums_at(column - lags)
        total = end - self._sums_at(column - size)
        return Splits(np.broadcast_to(lags, after.shape), size, after, total)

    def _suspects(self, counts: Ints, sums: Floats) -> Ints:
        filling, full = np.split(counts, [counts.searchsorted(self._depth)])
        if len(filling) and len(filling) * filling[-1] > _WORTH_SCREENING:
            filling = self._screened(filling)
        return np.concatenate((filling, self._screened(full))) if len(full) else filling

    def _screened(self, counts: Ints) -> Ints:
        """Screen splits in groups that double in size from each end of the window inwards."""
        is_full = counts[0] >= self._depth
        window = self._depth if is_full else counts
        oldest = max(counts[0] - self._depth, 0)
        path = self._recent[oldest - self._first : counts[-1] + 1 - self._first]
        path = path - np.linspace(path[0], path[-1], len(path))  # no excess depends on a trend

        def in_each_window(values: Floats, place: Any) -> Floats:
            if is_full:
                return values[place : place + len(counts)]
            return values.take(place, mode="clip")  # they all begin at the restart

        start = in_each_window(path, 0)
        slope = (in_each_window(path, window) - start) / window
        steepness = np.abs(slope)
        bound = SAFE * self._bounds(counts[:1])[0]
        suspect = np.zeros(len(counts), dtype=bool)
        highest = lowest = path  # over runs of `size` sums
        depth = size = 1
        while 2 * depth <= min(counts[-1], self._depth):
            room = bound * self._spread(np.abs(depth * (1 - depth / window)))
            room = room - steepness * ((size - 1) / 2)
            if not is_full:
                room[counts < 2 * depth] = np.inf
            for first in (depth, window - depth - size + 1):
                chord = start + slope * (first + (size - 1) / 2)
                suspect |= in_each_window(highest, first) - chord > room
                suspect |= chord - in_each_window(lowest, first) > room
            depth += size
            if depth >= 4 * size:
                highest = np.maximum(highest[:-size], highest[size:])
                lowest = np.minimum(lowest[:-size], lowest[size:])
                size *= 2
        return counts[suspect]
