"""What every detector offers, and what the paper's share: thresholds, alarms and restarts.

The method is Yu, Madrid Padilla, Wang and Rinaldo, "A Note on Online Change Point Detection"
(arXiv:2006.03283). A split puts s of n readings before it and `lag` = n - s after it. Its

    weight = s * lag / n
    excess = (sum of the readings after it) - lag * (mean of all n)

give the paper's CUSUM statistic D = |excess| / sqrt(weight), and shift = excess / weight.
"""

from math import log, sqrt

from .._numbers import INFINITY, LARGEST, between

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

SAFE = 0.999  # of a bound, for a screen, so that rounding never hides an alarm


class BaseDetector:
    """What every detector offers. docs/python.md explains what users may rely on."""

    t: int
    skipped: int
    change: int
    shift: float
    kind: str
    before: float
    after: float
    settled: bool
    fault: "str | None"
    scale: "float | None"
    learning = False
    is_limit = beyond = False  # a limit's alarm lasts for as long as the reading is beyond it

    def update(self, x: float) -> bool:
        """Take one reading. Return True on an alarm, and start afresh with the next reading."""
        raise NotImplementedError

    def update_many(self, readings: "Sequence[float]", start: int = 0) -> int:
        """Take readings from index `start` on. Stop at an alarm and return its index, or -1."""
        update = self.update
        for index in range(start, len(readings)):
            if update(readings[index]):
                return index
        return -1

    def score(self) -> float:
        """Return the evidence for a change as a share of the threshold: above 1 is an alarm."""
        raise NotImplementedError

    def reset(self) -> None:
        """Forget everything, as if newly built."""
        raise NotImplementedError

    def state(self, keep: "Any") -> None:
        """Pass its values through `keep`, as _state.py describes."""
        raise NotImplementedError

    def set_time(self, seconds: float, rate_hz: float) -> None:
        """Tell it the seconds since midnight UTC, and how often it is given a reading."""

    def resume(self) -> None:
        """After a restore: the sensor has gone unwatched for a time, which counts as hours."""

    def note_repeat(self) -> None:
        """The next reading is the last one held, and no sign of a stuck sensor."""

    def sight(self, hour: float) -> "tuple[float, float, float, float] | None":
        """Return what it would report just now, if it can tell. `hour` is in readings.

        That is the smallest sudden step at a usual hour and at the worst, or 0, and the low and the
        high level that are alarms if held for an hour, or infinities.
        """


class Detector(BaseDetector):
    # Defaults that live on the class, where they cost a detector no heap.
    kind = "level"
    before = after = float("nan")  # since it keeps no levels
    settled = True
    fault = scale = None
    _lifetime = False
    # How the noise in `excess` grows with `weight`. It must never fall.
    _spread: "Callable[[float], float]" = staticmethod(sqrt)

    def __init__(
        self,
        sigma: float,
        alpha: float,
        arl: "float | None",
        threshold: "float | None",
        lifetime: bool,
    ) -> None:
        sigma = between("sigma", sigma, 1e-30, 1e24)
        # The bound on D is _scale, or _scale * sqrt(log(t) + _log_odds) where it grows with t.
        self._log_odds = -log(between("alpha", alpha, 0, 1))
        if lifetime:
            self._lifetime = True
        if (arl is not None) + (threshold is not None) + bool(lifetime) > 1:
            raise ValueError("give only one of arl, threshold and lifetime")
        if arl is not None:
            threshold = sqrt(6 * log(between("arl", arl, 1, 1e30) + 1) + 2 * log(2))
        if threshold is None:
            self._scale = sigma * (4 if lifetime else sqrt(8))
        else:
            self._scale = sigma * between("threshold", threshold, 0, 1e12)
            self._log_odds = 0.0
        self.reset()

    def reset(self) -> None:
        self.t = self.change = self.skipped = 0
        self.shift = self._peak = 0.0
        self._restart()

    def score(self) -> float:
        if not self._count + self._index:
            return self._peak
        change, shift = self.change, self.shift
        self._peak = 0
        self._scan()
        self.change, self.shift = change, shift
        return self._peak / self._bound()

    def state(self, keep: "Any") -> None:
        self.t, self.skipped, self.change = keep(self.t, self.skipped, self.change)
        self.shift, self._peak = keep(self.shift, self._peak)
        self._count, self._index, self._sum = keep(self._count, self._index, self._sum)
        self._origin, self._least = keep(self._origin, self._least)

    def use_spread(self, spread: "Callable[[float], float]") -> None:
        """For the pipeline, whose noise is measured for each weight. It may change at any time."""
        self._spread = spread
        self._distrust()

    def _restart(self) -> None:
        # Readings come in blocks: _count before this block and _index in it, which add up to _sum.
        self._count = self._index = 0
        # Sums are of distances from _origin, which keeps them small enough for single precision.
        self._sum = self._origin = 0.0
        # No reading passes `_least < x < LARGEST` now, so the first one goes to _admit.
        self._least = LARGEST

    def _admit(self, x: float) -> "float | None":
        """Return what stands in for a first, enormous or missing reading."""
        if x != x or abs(x) == INFINITY:
            self.skipped += 1
            return None
        x = max(-LARGEST, min(LARGEST, x))
        if self._least > 0:
            self._least = -LARGEST
            self._origin = x + 0.0
        return x

    def _bound(self) -> float:
        if not self._log_odds:
            return self._scale
        t = self.t if self._lifetime else self._count + self._index
        return self._scale * sqrt(log(t) + self._log_odds)

    def _distrust(self) -> None:
        """Forget what a screen has vouched for, and its line."""
        raise NotImplementedError

    def _scan(self) -> None:
        """Call `_weigh` for each split that the detector tests."""
        raise NotImplementedError

    def _weigh(self, lag: int, count: int, excess: float) -> float:
        """Keep this split if its statistic is above `_peak`. Return the spread of its excess."""
        weight = (count - lag) / count * lag
        spread = self._spread(weight)
        if abs(excess) / spread > self._peak:
            self._peak = abs(excess) / spread
            self.change = self.t - lag
            self.shift = excess / weight
        return spread

    def _conclude(self, bound: float) -> bool:
        """Raise an alarm if a split has lifted `_peak` from `bound`."""
        if self._peak <= bound:
            return False
        self._peak /= bound  # which `score` returns until the next reading
        self._restart()
        return True
