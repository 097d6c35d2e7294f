"""Learn the level, then follow its drift and take that off the readings."""

from .limits import step_response


class Drift:
    def __init__(self, readings: int) -> None:
        self.readings = readings

    def reset(self) -> None:
        self.level = 0.0  # what `take` returns on average
        self._origin = self._drift = 0.0
        self._count = 0  # stops once the level is learnt

    def take(self, x: float) -> float:
        if self._count == self.readings:
            x = x - self._origin - self._drift
            self._drift += (x - self.level) / self.readings
            return x
        self._count += 1
        if self._count == 1:
            self._origin = x + 0.0
        x = x - self._origin - self._drift
        self.level += (x - self.level) / self._count
        return x

    def has_eased(self, count: int, lag: int, shift: float) -> bool:
        """A steady drift holds the readings off the tracked level, so its end looks like a step."""
        offset = self._drift * self.readings / count - shift * lag / count
        return count - lag > self.readings and abs(offset + shift) < abs(offset)

    def step(self, count: int, lag: int, shift: float) -> float:
        """Return the step of which tracking left `shift`, in the last `lag` of `count` readings."""
        untracked = max(0, min(lag, self.readings - count + lag))
        return shift * lag / (untracked + step_response(lag - untracked, self.readings))
