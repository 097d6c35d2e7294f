"""What a running total gains in a reading. The host shares this."""

from .._numbers import MOST_TIME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NAN = float("nan")


class Total:
    """A wrap, a restart, a last digit that flickers, and a drop that comes back are no use.

    >>> total = Total(flicker=2, dropout_readings=9)
    >>> [total.take(x) for x in (50, 53, 52, 53, 0, 0, 54, 55, 0, 4)]
    [nan, 3.0, 0.0, 0.0, nan, nan, nan, 1.0, nan, 2.0]
    """

    def __init__(self, flicker: float, dropout_readings: int) -> None:
        self._flicker, self._dropout_readings = flicker, dropout_readings
        self.reset()

    def reset(self) -> None:
        self._top: float | None = None  # the highest since it last fell
        self._fell_from: float | None = None  # until it rises again
        self._since = self._doubt = 0

    def state(self, keep: "Any") -> None:
        self._top, self._fell_from = keep(self._top, self._fell_from)
        self._since, self._doubt = keep(self._since, self._doubt)

    def take(self, x: "float | None") -> float:
        """Return NaN where the gain is not known."""
        self._since = min(self._since + 1, MOST_TIME)
        if x is None:
            return _NAN
        top = self._top
        if top is None:  # a 0 at the start may be a dropout too
            return self._restart(x, None if x else x)
        if x > top:
            if self._fell_from is not None and self._is_return(x, top, self._fell_from):
                return self._restart(x, None)
            gain = (x - top) / self._since
            self._top, self._since, self._doubt = x, 0, 0
            return gain
        if top - x > min(self._flicker, abs(top) / 2):
            return self._restart(x, top)
        if self._doubt:  # standing still after a fall, it may be at rest or out of order
            self._doubt -= 1
            return _NAN
        self._since = 0
        return 0.0

    def in_units(self, level: float) -> float:
        return level

    def _restart(self, x: float, fell_from: "float | None") -> float:
        self._top, self._fell_from, self._since = x, fell_from, 0
        self._doubt = self._dropout_readings if fell_from else 0
        return _NAN

    def _is_return(self, x: float, top: float, fell_from: float) -> bool:
        """After a dropout it leaps back at once. After a real restart it counts on."""
        self._fell_from = None
        return x >= fell_from - min(self._flicker, (fell_from - top) / 2)
