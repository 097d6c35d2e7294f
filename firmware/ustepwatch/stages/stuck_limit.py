"""How long a healthy sensor may repeat a reading. The host shares this."""

from .._numbers import MOST_TIME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LONGER = 4  # than any run that ended by itself. One that was called stuck counts as its limit
_PRINTED = 1e-6  # how far single precision may print a reading from what it was
_NEAR = 0.02  # of the range so far, from one of its ends


class StuckLimit:
    """A sensor may rest for good at 0 and where it did in the recording, and for long on a rail."""

    rests: "tuple[float, ...]"
    first_inside: int  # readings
    first_on_rail: int

    def reset(self) -> None:
        self._inside, self._on_rail = self.first_inside, self.first_on_rail
        self._is_on_rail = False

    def state(self, keep: "Any") -> None:
        self._inside, self._on_rail = keep(self._inside, self._on_rail)
        [self._is_on_rail] = keep(self._is_on_rail)

    def begin_run(self, x: float, low: float, high: float) -> int:
        """Return how many readings of `x` in a row are stuck, or 0 if none are."""
        if not x or self._is_rest(x):
            return 0
        self._is_on_rail = min(abs(x - low), abs(x - high)) <= _NEAR * (high - low)
        return self._limit()

    def end_run(self, readings: int) -> None:
        readings = min(LONGER * min(readings, self._limit()), MOST_TIME)
        if self._is_on_rail:
            self._on_rail = max(self._on_rail, readings)
        else:
            self._inside = max(self._inside, readings)

    def _is_rest(self, x: float) -> bool:
        for at in range(len(self.rests)):  # noqa: SIM110 (a generator would be allocated)
            if abs(x - self.rests[at]) <= _PRINTED * abs(x):
                return True
        return False

    def _limit(self) -> int:
        return max(self._inside, self._on_rail) if self._is_on_rail else self._inside
