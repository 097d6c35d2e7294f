"""Weigh a channel's companions, and judge them on stretches that they were not weighed on.

What is fitted is how far the channel moves, as that is what a detector asks. Fitting its level
would spend the weights on the season.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.companions.grid import block_means

_LAGS = (1 / 24, 1 / 4, 1)  # days
_PARTS = 4  # of a lag, each of which is one mean
_WHOLE = 0.75  # of its blocks, at least
_FOLDS = 7
_LEAST_DAYS = 2  # that show the day's shape
_RIDGES = (0.05, 0.003, 1e-5)  # rooms need the first, and twins the last
_BETTER = 0.98  # of what is left without it, for a companion, its averages or a smaller ridge
_MOST_CHOSEN = 4
_MOST_TRIED = 8  # of the likest channels, so that a house of hundreds takes no longer for each
_LEAST_SIZE = 1e-30
_LEAST_SHARED = 0.75  # of a channel's moves, that a companion must have been there for


@dataclass(frozen=True)
class Weights:
    of: dict[str, list[float]]  # by companion: of its reading, and perhaps of two averages
    left: float = 1  # of the channel's moves, on stretches that were not fitted on


class Moves:
    """`columns` has a row for each block of each channel: its reading, and two of its averages."""

    def __init__(self, columns: Mapping[str, Floats], day: int, real_day: float) -> None:
        """Both are in blocks. They differ after a short recording, or one with no rate."""
        self._names, table = list(columns), np.hstack(list(columns.values()))
        self._width = table.shape[1] // len(columns)
        self._tables = []
        for lag in (max(round(share * day), 1) for share in _LAGS):
            part = max(lag // _PARTS, 1)
            means, back = block_means(table, part, _WHOLE * part), round(lag / part)
            moves = means[back:] - means[:-back]
            if len(table) >= _LEAST_DAYS * real_day:
                hours = np.arange(len(moves)) * part * 24 / round(real_day)
                _take_off_the_day(moves, hours // 1 % 24)
            self._tables.append(moves)
        readings = np.vstack([np.nan_to_num(moves[:, :: self._width]) for moves in self._tables])
        readings /= np.linalg.norm(readings, axis=0).clip(min=_LEAST_SIZE)
        self._likeness = abs(readings.T @ readings)

    def choose(self, name: str, others: Sequence[str], *, has_averages: bool) -> Weights:
        """Add the companion that helps most, for as long as one does."""
        shortest = self._tables[0][np.isfinite(self._tables[0][:, self._place(name)])]
        is_there = np.isfinite(shortest).sum(axis=0) >= _LEAST_SHARED * len(shortest)
        others = [other for other in others if is_there[self._place(other)]]
        likeness = dict(zip(self._names, self._likeness[self._names.index(name)], strict=True))
        others = sorted(others, key=likeness.__getitem__, reverse=True)[:_MOST_TRIED]
        names = [name, *others]
        products, best = self._products(names, needed=1), Weights({})
        while others and len(best.of) < _MOST_CHOSEN:
            tried = (self._best(products, names, [*best.of, one], has_averages) for one in others)
            better = min(tried, key=lambda weights: weights.left)
            if not better.left < _BETTER * best.left:
                break
            best, others = better, [other for other in others if other not in better.of]
        return best

    def weigh(self, name: str, companions: Sequence[str], *, has_averages: bool) -> Weights:
        names = [name, *companions]
        return self._best(self._products(names, len(names)), names, companions, has_averages)

    def _place(self, name: str) -> int:
        return self._width * self._names.index(name)

    def _products(self, names: Sequence[str], needed: int) -> Floats:
        """Return each fold's sums of products of their columns, in which each lag counts alike.

        Only moves count that the first `needed` of them all have.
        """
        places = [self._place(name) + at for name in names for at in range(self._width)]
        products = np.zeros((_FOLDS, len(places), len(places)))
        for moves in (table[:, places] for table in self._tables):
            is_whole = np.isfinite(moves[:, :: self._width][:, :needed]).all(axis=1)
            rows = np.nan_to_num(moves[is_whole])
            if size := rows[:, 0] @ rows[:, 0]:
                products += [fold.T @ fold / size for fold in np.array_split(rows, _FOLDS)]
        return products

    def _best(
        self, products: Floats, names: Sequence[str], companions: Sequence[str], has_averages: bool
    ) -> Weights:
        """Prefer no averages, which need hours to settle, and then the largest ridge."""
        best = Weights({one: [0.0] for one in companions}, np.inf)
        for width in (1, self._width) if has_averages else (1,):
            starts = (self._width * names.index(one) for one in companions)
            places = [0, *(start + at for start in starts for at in range(width))]
            for ridge in _RIDGES:
                weights, left = _solve(products[np.ix_(range(_FOLDS), places, places)], ridge)
                if left < _BETTER * best.left:
                    lists = weights.reshape(-1, width).tolist()
                    best = Weights(dict(zip(companions, lists, strict=True)), left)
        return best


def _solve(products: Floats, ridge: float) -> tuple[Floats, float]:
    """Return the weights that give the first column from the rest, and the share that is left."""
    whole = products.sum(axis=0)
    sizes = np.sqrt(whole.diagonal())
    if not sizes[0]:
        return np.zeros(len(sizes) - 1), np.inf
    sizes = np.where(sizes > 0, sizes, 1)
    products = products / np.outer(sizes, sizes)
    fitted = products.sum(axis=0) - np.concatenate((products, 0 * products[:1]))  # and none out
    matrices = fitted[:, 1:, 1:] + ridge * np.eye(len(sizes) - 1)
    weights = np.linalg.solve(matrices, fitted[:, 1:, :1])[..., 0]
    signed = np.column_stack((np.ones(_FOLDS), -weights[:_FOLDS]))
    left = np.einsum("fi,fij,fj->", signed, products, signed)
    return weights[_FOLDS] * sizes[0] / sizes[1:], float(np.sqrt(max(left, 1e-12)))


def _take_off_the_day(moves: Floats, hours: Floats) -> None:
    """A detector knows the day's shape already, so a companion gets no credit for it."""
    for hour in np.unique(hours):
        some = moves[hours == hour]
        moves[hours == hour] -= block_means(some, len(some), 1)
