"""The base of detectors that look back at the latest partial sums."""

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.detectors.base import Detector


class Recent(Detector):
    """Keeps the chunk's partial sums and the `_depth` before it."""

    _depth: int

    def _restart(self) -> None:
        super()._restart()
        self._recent = np.zeros(1)
        self._first = 0  # how many readings _recent[0] adds up

    def _load(self, sums: Floats) -> None:
        kept = self._recent[-self._depth - 1 :]
        self._first = self._count + 1 - len(kept)
        self._recent = np.concatenate((kept, sums))

    def _sums_at(self, counts: Ints) -> Floats:
        return self._recent.take(counts - self._first, mode="clip")
