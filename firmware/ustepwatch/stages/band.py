"""Slow failures: a level that leaves, and stays outside, all that is ordinary for the sensor."""

from .._numbers import floats
from .._settings import BAND_BLOCKS
from .storage import store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_EXCUSED_BLOCKS = 4


class Band:
    """A level counts once the means of three blocks in a row have reached it."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        self._block = settings["band_readings"]
        self._experience = settings["experience"] // self._block
        self._min_step = settings["min_step"]
        self._levels = floats(8)  # as _end_block names them
        store(self._levels, 0, *settings["band"])

    def reset(self) -> None:
        low, high = self._levels[:2]
        self._newer = middle = (low + high) / 2
        store(self._levels, 2, low, high, middle, middle, 0, 0)
        self._age = self._experience
        self._sum = 0.0
        self._count = self._excused = self._lag = 0

    def state(self, keep: "Any") -> None:
        keep(self._levels)
        self._newer, self._age, self._sum = keep(self._newer, self._age, self._sum)
        self._count, self._excused, self._lag = keep(self._count, self._excused, self._lag)

    def excuse(self, before: float, after: float) -> None:
        """A change that has been reported takes the band along."""
        store(self._levels, 6, after, abs(after - before))
        self._excused = _EXCUSED_BLOCKS

    def take(self, x: float) -> "tuple[str, int, float, float] | None":
        """Return the kind, lag, level before and shift of a change, if there is one."""
        self._sum += x - self._newer
        self._count += 1
        return self._end_block() if self._count == self._block else None

    def _end_block(self) -> "tuple[str, int, float, float] | None":
        first_low, first_high, low, high, older, before, told, slack = self._levels
        newer = self._newer
        self._newer = mean = newer + self._sum / self._block
        self._sum, self._count = 0.0, 0
        self._age = age = min(self._age + 1, 16 * BAND_BLOCKS)
        width = max(high - low, first_high - first_low)
        # With under a day behind it, the band may be only a part of what is ordinary.
        room = max(self._min_step, width * max(1, BAND_BLOCKS / age))
        above, below = min(older, newer, mean) - high, low - max(older, newer, mean)
        # A return to where the profile has it takes the band along, and so does a reported change.
        is_home = (above > 0 and mean < first_high) or (below > 0 and mean > first_low)
        is_excused = is_home or (self._excused and abs(mean - told) <= slack + room)
        self._excused = max(0, self._excused - 1)
        before, self._lag = (mean, 0) if low <= mean <= high else (before, self._lag + self._block)
        # Seasons may stretch it, slowly, and it closes in again far more slowly.
        most = 0 if is_home else 2 * width / age
        high += min(most, above) if above > 0 else above / (60 * BAND_BLOCKS)
        low -= min(most, below) if below > 0 else below / (60 * BAND_BLOCKS)
        alarm = not is_excused and max(above, below) > room
        if alarm or is_excused:
            drag = max(0, above - most) - max(0, below - most)
            # So that what is ordinary after all stops alarming, and soonest while it is young.
            widen = width * max(0.125, min(0.5, BAND_BLOCKS / age / 2)) if alarm else 0
            low, high = low + drag - widen, high + drag + widen
        store(self._levels, 2, low, high, newer, before)
        return ("range", self._lag, before, mean - before) if alarm else None
