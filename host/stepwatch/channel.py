"""One sensor's readings."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from stepwatch.arrays import Floats, as_readings


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    readings: Floats  # a row each, NaN where missing
    rate_hz: float | None = None
    _times: list[str] | None = None

    def time_of(self, row: int) -> str | None:
        return self._times[row - 1] if self._times else None


def as_channel(readings: Channel | ArrayLike) -> Channel:
    if isinstance(readings, Channel):
        return readings
    return Channel(str(getattr(readings, "name", None) or "value"), as_readings(readings))
