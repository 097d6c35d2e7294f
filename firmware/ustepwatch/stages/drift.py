"""Learn the level, then follow its drift and take that off the readings."""

from .limits import step_response

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Drift:
    def __init__(self, readings: int) -> None:
        self.readings = readings

    def reset(self) -> None:
        self.centre = 0.0  # what `take` returns on average: _level, unless readings are scaled
        self._origin = self._drift = self._level = 0.0
        self._count = 0  # stops once the level is learnt

    def state(self, keep: "Any") -> None:
        self.centre, self._origin, self._drift = keep(self.centre, self._origin, self._drift)
        self._level, self._count = keep(self._level, self._count)

    def take(self, x: float, pull: float = 0, size: float = 1) -> float:
        """Take off `pull`, a move that was expected, and divide what is unexpected by `size`."""
        drift = self._drift + pull if pull else self._drift
        count = self._count
        if not count:
            self._origin, drift = x + 0.0, 0.0
        surprise = x - self._origin - drift - self._level
        x = self.centre + (surprise if size == 1 else surprise / size)
        if count == self.readings:
            self._drift = drift + surprise / count
        else:
            self._drift = drift
            self._count = count = count + 1
            self._level += surprise / count
            self.centre += (x - self.centre) / count
        return x

    def expected(self) -> "float | None":
        return self._origin + self._drift + self._level if self._count else None

    def before(self, count: int, lag: int, shift: float) -> float:
        """Return the level as it was before the last `lag` readings drew it towards a `shift`."""
        if count - lag > self.readings:
            shift += self._offset(count, lag, shift)
        return self._origin + self._drift + self._level - shift * lag / self._count

    def has_eased(self, count: int, lag: int, shift: float) -> bool:
        """A steady drift holds the readings off the tracked level, so its end looks like a step."""
        offset = self._offset(count, lag, shift)
        return count - lag > self.readings and abs(offset + shift) < abs(offset)

    def step(self, count: int, lag: int, shift: float) -> float:
        """Return the step of which tracking left `shift`, in the last `lag` of `count` readings."""
        untracked = max(0, min(lag, self.readings - count + lag))
        return shift * lag / (untracked + step_response(lag - untracked, self.readings))

    def _offset(self, count: int, lag: int, shift: float) -> float:
        return self._drift * self.readings / count - shift * lag / count
