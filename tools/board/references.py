"""What the detectors are timed against."""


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
