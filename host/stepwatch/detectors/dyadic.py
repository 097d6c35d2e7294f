"""The paper's Algorithm 3, with checkpoints past `history`."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask
from stepwatch.detectors.base import Splits
from stepwatch.detectors.mirror import Alarm
from stepwatch.detectors.recent import Recent
from ustepwatch._numbers import whole
from ustepwatch.detectors.detector import SAFE

_OPENING = 4096
_WORTH_OPENING = 4  # restarts under the same limits


class _Opening(NamedTuple):
    """A row for each split and a column for each reading."""

    lags: Ints
    places: Ints  # of the last reading before the split
    shares: Floats  # of all the readings
    weights: Floats
    scales: Floats  # from excess to score; 0 for an unused cell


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
        self._restarts = 0
        super().__init__(sigma, alpha, arl, threshold, lifetime)

    def _restart(self) -> None:
        super()._restart()
        self._marks = np.zeros(1, dtype=np.int64)  # sorted block ends that may be checkpoints
        self._mark_sums = np.zeros(1)

    def use_spread(self, spread: Callable[[Floats], Floats]) -> None:
        super().use_spread(spread)
        vars(self).pop("_opening", None)
        self._restarts = 0

    @cached_property
    def _opening(self) -> _Opening:
        """The splits of a segment's first readings never change, so they are worked out once."""
        counts = np.arange(1, _OPENING + 1)
        lags = self._lags[:, None] * (2 * self._lags[:, None] <= counts)
        sizes = self._depth << np.arange(max(1, (_OPENING // self._depth).bit_length() - 1))
        marks = self._mark_places(counts[:, None], sizes).T
        lags = np.concatenate((lags, (counts - marks) * (marks > 0)))
        lags = lags[lags.any(axis=1)]
        weights = np.where(lags > 0, lags * (1 - lags / counts), 1.0)
        scales = (lags > 0) / (self._spread(weights) * self._bounds(counts))
        return _Opening(lags, counts - lags - 1, 1 - lags / counts, weights, scales)

    def _early_alarm(self, sums: Floats) -> Alarm | None:
        # With frequent alarms, setting up a chunk would cost more than its readings do.
        if self._count or self._lifetime or len(sums) > _OPENING or not self.t:
            return None
        self._restarts += 1
        if self._restarts < _WORTH_OPENING:
            return None
        opening, length = self._opening, len(sums)
        excess = opening.shares[:, :length] * sums
        excess -= sums[opening.places[:, :length]]
        scores = np.abs(excess)
        scores *= opening.scales[:, :length]
        over = scores.max(axis=0) > 1
        if not over[at := int(over.argmax())]:
            return None
        shifts = excess[:, at] / opening.weights[:, at]
        return self._raise(at + 1, scores[:, at], shifts, opening.lags[:, at])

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

    def _mark_places(self, column: Ints, sizes: Ints) -> Ints:
        marks = ((column - 1) // sizes - 1) * sizes
        return marks * ((marks > 0) & (column > 4 * self._depth))

    def _checkpoints(self, column: Ints) -> tuple[Ints, Floats]:
        """Return where the checkpoints are at each count (0 if unused), and the sums there."""
        marks = self._mark_places(column, self._sizes)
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
        bound = SAFE * self._bounds(counts[:1])[0]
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
