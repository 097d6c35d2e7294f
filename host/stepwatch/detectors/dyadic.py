"""The paper's Algorithm 3, with checkpoints past `history`."""

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask
from stepwatch.detectors.base import Splits
from stepwatch.detectors.recent import Recent
from ustepwatch._numbers import whole


class Dyadic(Recent):
    """Tests for a change 1, 2, 4, ... `history` readings ago, and once an octave before that.

    >>> [alarm.change for alarm in Dyadic(sigma=0.1).process([20.0] * 500 + [21.0] * 9)]
    [500]
    """

    def __init__(
        self,
        sigma: float,
        alpha: float = 0.05,
        history: int = 64,
        *,
        arl: float | None = None,
        threshold: float | None = None,
        lifetime: bool = False,
    ) -> None:
        self._lags = 1 << np.arange(whole("history", history, 1).bit_length())
        self._depth = int(self._lags[-1])
        super().__init__(sigma, alpha, arl, threshold, lifetime)

    def _restart(self) -> None:
        super()._restart()
        self._marks = np.zeros(1, dtype=np.int64)  # sorted block ends that may be checkpoints
        self._mark_sums = np.zeros(1)

    def _load(self, sums: Floats) -> None:
        super()._load(sums)
        block = self._depth
        end = self._count + len(sums)
        self._sizes = block << np.arange(max(1, (end // block).bit_length() - 1))
        if len(self._marks) > 64:
            # A mark serves the sizes that divide it, until it is two of them old.
            largest_divisor = self._marks & -self._marks
            alive = self._marks + 2 * largest_divisor >= self._count
            alive[0] = True
            self._marks, self._mark_sums = self._marks[alive], self._mark_sums[alive]
        ends = np.arange(self._count // block * block + block, end + 1, block)
        self._marks = np.concatenate((self._marks, ends))
        self._mark_sums = np.concatenate((self._mark_sums, sums[ends - self._count - 1]))

    def _checkpoints(self, column: Ints) -> tuple[Ints, Floats]:
        """Return where the checkpoints are at each count (0 if unused), and the sums there."""
        marks = ((column - 1) // self._sizes - 1) * self._sizes
        marks *= (marks > 0) & (column > 4 * self._depth)
        return marks, self._mark_sums[self._marks.searchsorted(marks)]

    def _most_splits(self) -> int:
        return len(self._lags) + len(self._sizes)

    def _splits(self, counts: Ints) -> Splits:
        column = counts[:, None]
        lags = self._lags * (2 * self._lags <= column)
        marks, mark_sums = self._checkpoints(column)
        total = self._sums_at(column)
        before = np.concatenate((self._sums_at(column - lags), mark_sums), axis=1)
        return Splits(np.concatenate((lags, column - marks), axis=1), column, total - before, total)

    def _suspects(self, counts: Ints, sums: Floats) -> Ints:
        # Bounds and weights only grow with the count, so their first values serve for the rest.
        bound = 0.999 * self._bounds(counts[:1])[0]
        means = sums / counts
        suspect = self._checkpoint_suspects(counts, means, bound)
        lags = self._lags[2 * self._lags <= counts[-1]]
        rooms = bound * self._spread(lags * np.maximum(0.5, 1 - lags / counts[0]))
        for lag, room in zip(lags.tolist(), rooms.tolist(), strict=True):
            skip = max(0, 2 * lag - self._count - 1)
            start = self._count + 1 + skip - lag - self._first
            excess = sums[skip:] - self._recent[start:-lag]
            excess -= lag * means[skip:]
            suspect[skip:] |= np.abs(excess, out=excess) > room
        return counts[suspect]

    def _checkpoint_suspects(self, counts: Ints, means: Floats, bound: float) -> Mask:
        """Screen a block at a time: in it the checkpoints stay put, and only the mean moves."""
        edges = np.arange(-(self._count % self._depth), len(counts) + self._depth, self._depth)
        edges[0], edges[-1] = 0, len(counts)
        starts = edges[:-1]
        column = counts[starts, None]
        marks, mark_sums = self._checkpoints(column)
        excess = np.maximum(
            marks * np.maximum.reduceat(means, starts)[:, None] - mark_sums,
            mark_sums - marks * np.minimum.reduceat(means, starts)[:, None],
        )
        over = excess > bound * self._spread(marks * (1 - marks / column))
        return over.any(axis=1).repeat(edges[1:] - starts)
