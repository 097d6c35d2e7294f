"""Notice within a few hundred readings that a sensor has grown noisier."""

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.stages.filters import held, smooth
from ustepwatch.stages.jitter import AVERAGED, CHANCE, MOST_ROOT, STEEP


class Jitter:
    def __init__(self, jitter: float) -> None:
        self._usual = jitter
        self._root = 1.0
        self._last = np.empty(0)
        self._count = 0

    def take(self, values: Floats) -> Floats:
        """Return the scale that was expected of each reading."""
        looks = np.arange(1 - self._count % 2, len(values), 2)
        self._count += len(values)
        seen = np.concatenate((self._last, values[looks]))
        self._last = seen[-1:]
        moves = np.abs(np.diff(seen)) / self._usual
        roots = smooth(np.minimum(np.sqrt(moves), MOST_ROOT), 1 / AVERAGED, self._root)
        self._root = float(roots[-1])
        sizes = 1 + STEEP * np.maximum(0, roots**2 - CHANCE)
        return held(sizes, looks[len(looks) - len(moves) :], len(values))


def growth(sizes: Floats) -> Floats:
    """Return how much noisier it is, with no margin."""
    return 1 + (sizes - 1) / STEEP
