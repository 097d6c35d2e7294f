"""What the detectors are timed against."""

from math import log, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


class PageHinkley:
    """Two-sided, and as small as it can be: a running mean and two sums."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = self.rise = self.fall = 0.0
        self.slack = 0.5
        self.threshold = 1e9

    def update(self, x: float) -> bool:
        self.count += 1
        self.mean += (x - self.mean) / self.count
        error = x - self.mean
        self.rise = max(0.0, self.rise + error - self.slack)
        self.fall = max(0.0, self.fall - error - self.slack)
        return self.rise > self.threshold or self.fall > self.threshold


class Literal:
    """Algorithm 3, or with a `window` Algorithm 2, straight from all the partial sums."""

    def __init__(self, sums: "array[float]", t: int, window: int = 0) -> None:
        self.sums = sums  # filled up to t, with room for more
        self.t = t
        self.window = window

    def update(self, x: float) -> bool:
        sums = self.sums
        self.t = t = self.t + 1
        sums[t] = sums[t - 1] + x
        if self.window:
            return self._scan(t - self.window, t)
        bound = 2**1.5 * sqrt(log(t / 0.05))
        lag = 1
        while 2 * lag <= t:
            s = t - lag
            if sqrt(t / (s * lag)) * abs(s / t * sums[t] - sums[s]) > bound:
                return True
            lag *= 2
        return False

    def _scan(self, start: int, t: int) -> bool:
        sums = self.sums
        size = t - start
        bound = sqrt(2 * log(2 * size * size / 0.05))
        first = sums[start]
        total = sums[t] - first
        for s in range(1, size):
            if (
                sqrt(size / (s * (size - s))) * abs(s / size * total - sums[start + s] + first)
                > bound
            ):
                return True
        return False
