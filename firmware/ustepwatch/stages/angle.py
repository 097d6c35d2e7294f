"""Degrees, in which 359 and 1 are neighbours."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_AVERAGED = 16


class Angle:
    def reset(self) -> None:
        self._heading: float | None = None

    def state(self, keep: "Any") -> None:
        [self._heading] = keep(self._heading)

    def take(self, x: "float | None") -> float:
        """Return the angle that is nearest the recent ones, so that a stray one adds no turn."""
        if x is None:
            return float("nan")
        heading = x % 360 if self._heading is None else self._heading
        turn = (x - heading + 180) % 360 - 180
        self._heading = heading + turn / _AVERAGED
        return heading + turn

    def in_units(self, level: float) -> float:
        return level % 360
