"""The paper's variant with a single split, a fixed number of readings ago."""

from .._numbers import whole
from .dyadic import Dyadic


class FixedLag(Dyadic):
    """Compares the last `lag` readings with all the readings before them.

    >>> detector = FixedLag(sigma=0.1, lag=4)
    >>> [detector.t for x in [20.0] * 500 + [20.5] * 9 if detector.update(x)]
    [504]
    """

    def __init__(
        self,
        sigma: float,
        lag: int,
        alpha: float = 0.05,
        *,
        arl: "float | None" = None,
        threshold: "float | None" = None,
        lifetime: bool = False,
    ) -> None:
        Dyadic.__init__(self, sigma, alpha, lag, arl=arl, threshold=threshold, lifetime=lifetime)

    def _block_length(self, history: int) -> int:
        return whole("lag", history, 1)

    def _scan(self) -> None:
        count, lag = self._count + self._index, self._block
        if count > lag:
            self._weigh(lag, count, self._sum_of_last(lag) - lag * self._mean())

    def _test(self) -> bool:
        """One split is cheap enough to test at every reading, so no corridor is ever set."""
        self._peak = bound = self._bound()
        self._scan()
        return self._conclude(bound)
