"""What is usual at this hour: how the level moves, and how lively it is.

It takes the mean of a slot of about ten minutes. Liveliness is the root of a slot's surprise,
which one large move cannot sway much.
"""

from math import sqrt

from .hours import HOURS
from .rungs import WILD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from .hours import Hours

SLOTS = 144  # a day, at most
_DAYS = 12  # that are remembered
_RECENT = 36  # the recent past is this part of a day
KEPT_SLOTS = 8  # slots' recent liveliness
_MOST_SURPRISE = 7  # times the usual one counts, towards the usual move
_LIVELIEST = 10  # times the average counts, towards `size`
_CALMEST = 0.5  # the least `size`, since a calm hour has events too
_LIVELY_DAY = 2  # times what is usual for its hour
_SAME_SEASON = 1.4  # the margins cover so much growth
_MOST_GROWTH = 4  # beyond which it is for the rungs to learn
_DOUBTED_SIZE = 2  # that the true hour may have
DAY_S = 86400
_SAME_RATE = 0.05


class Day:
    """`shape` is the sum of the usual moves so far. While it `doubts`, the hour is a guess.

    `growth` tells how much livelier recent days are than the first, as in another season.
    """

    day: int  # readings
    stride: int  # readings to a slot
    hours: "Hours"
    recents: "array[float]"  # a ring of KEPT_SLOTS
    recovers: bool
    first_phase: int
    experience = 0  # readings behind the profile's table
    is_utc = is_sure = False  # that table begins at midnight UTC, and the first phase is known

    def reset(self) -> None:
        self.mean = self._recent = self._first_mean = self.hours.reset()
        self.growth = 1
        self._slots = min(self.experience, _DAYS * self.day) // self.stride
        for at in range(KEPT_SLOTS):
            self.recents[at] = 1
        # `_phase` and `_shape` are as they were at the end of the latest slot, at `_clock`.
        self._phase, self._clock, self._shape = self.first_phase, 0, 0
        self._zone = 0 if self.is_utc else None  # the phase at midnight UTC
        self.shape = self.doubts = self._seen = self._origin = 0
        self.drop_slot()
        if not self.is_sure:
            self.doubt()

    def state(self, keep: "Any") -> None:
        self.hours.state(keep)
        keep(self.recents)
        self.mean, self._recent, self._slots = keep(self.mean, self._recent, self._slots)
        self._phase, self._clock, self._zone = keep(self._phase, self._clock, self._zone)
        self.shape, self._shape, self.doubts = keep(self.shape, self._shape, self.doubts)
        self._origin, self._sum, self._blocks = keep(self._origin, self._sum, self._blocks)
        self._first_mean, self.growth = keep(self._first_mean, self.growth)
        self._seen, self._last = keep(self._seen, self._last)
        self._pull, self._hourly = keep(self._pull, self._hourly)

    def shape_at(self, clock: int) -> float:
        """`clock` counts readings, missing ones too."""
        if clock - self._clock > 2 * self.stride:
            self._leap(clock - self._clock)
            self._clock = clock
        self.shape = self._shape + self._pull * (clock - self._clock)
        return self.shape

    def take(self, origin: float, x: float, clock: int) -> bool:
        """Take a block's mean, less `origin` and `shape`. Tell whether the hour was wrong."""
        self._sum += origin - self._origin + x
        self._blocks += 1
        if clock - self._clock < self.stride:
            return False
        ahead = self._end_slot(clock - self._clock)
        self._last += self._origin - origin
        self._origin, self._clock = origin, clock
        return ahead > 0

    def size(self, ago: int) -> float:
        """Return today's scale, in which a move that began `ago` readings back has no say."""
        size = (1 + self._hourly + self.recents[(self._seen - ago // self.stride) % KEPT_SLOTS]) / 3
        size *= size
        return size if size > _CALMEST else _CALMEST

    def worst_size(self) -> float:
        """Return the `size` of the liveliest hour, on a lively day."""
        hourly = max(self._relative(self.mean + self.hours.most_liveliness()), 1)
        size = ((1 + hourly + _LIVELY_DAY * hourly) / 3) ** 2
        return max(size, _DOUBTED_SIZE) if self.doubts else size

    def reach(self, readings: int) -> float:
        return self.hours.reach(readings)

    def doubt(self) -> None:
        """Go on counting, with caution, until told the time or until a day has shown it."""
        if self._slots * self.stride >= self.day // 2:
            self.doubts = self.day
            self.hours.begin_trial(not self._clock)

    def in_doubt(self, limit: float, size: float, lag: int) -> float:
        return limit * max(size, _DOUBTED_SIZE) + 2 * self.reach(lag)

    def set_time(self, seconds: float, rate_hz: float, clock: int) -> int:
        """Return the readings by which it had lost its place, if that was much."""
        if abs(rate_hz * DAY_S / self.day - 1) > _SAME_RATE:
            return 0  # a recording is being played, and its days are not these
        told = round(seconds * self.day / DAY_S) - (clock - self._clock)
        if self._zone is None:
            self._zone = None if self.doubts else self._phase - told
            return 0
        self.doubts = 0
        self.hours.end_trial(False)
        leap = (told + self._zone - self._phase) % self.day
        if min(leap, self.day - leap) <= self.stride:
            self._phase = (self._phase + leap) % self.day
            return 0
        self._leap(leap)
        return min(leap, self.day - leap)

    def shift_of_shape(self, shift: int, ago: int) -> float:
        """Return how much higher `shape` would have been, had the day been so far ahead."""
        if shift < 0:
            return -self._moved(self._phase - ago + shift, -shift)
        return self._moved(self._phase - ago, shift)

    def shift(self, readings: int, clock: int) -> None:
        """Move the day ahead for good, whatever a monitor says of the time."""
        self._shape += self.shift_of_shape(readings, 0)
        self._phase = (self._phase + readings) % self.day
        if self._zone is not None:
            self._zone += readings
        self.drop_slot()
        self.shape_at(clock)

    def _moved(self, phase: int, readings: int) -> float:
        """Add up the usual moves slot by slot, as `shape` does."""
        moved = 0
        while readings > 0:
            moved += min(self.stride, readings) * self.hours.move(phase % self.day)
            phase += self.stride
            readings -= self.stride
        return moved

    def _leap(self, readings: int) -> None:
        self._shape += self.hours.moved(self._phase, readings % self.day)
        self._phase = (self._phase + readings) % self.day
        self.drop_slot()

    def drop_slot(self) -> None:
        self._sum = self._blocks = 0
        self._last: Any = None  # the mean of the latest slot
        self._expect()

    def _expect(self) -> None:
        self._pull = self.hours.move(self._phase)
        self._hourly = self._relative(self.mean + self.hours.liveliness(self._phase))

    def _relative(self, root: float) -> float:
        return min(max(root, 0) / self.mean, _LIVELIEST) if self.mean else 1

    def _end_slot(self, readings: int) -> int:
        """Return the readings by which a day of doubt has shown the true hour to be ahead."""
        mean = self._sum / self._blocks
        if self._last is not None:
            self._learn(self._tamed((mean - self._last) / readings), readings)
        self._last, self._sum, self._blocks = mean, 0, 0
        self._seen = (self._seen + 1) % KEPT_SLOTS
        self.recents[self._seen] = self._relative(self._recent)
        self._shape = self.shape
        ahead = self.hours.end_trial(True) if 0 < self.doubts <= readings else 0
        self.doubts = max(self.doubts - readings, 0)
        self._phase = (self._phase + readings + ahead) % self.day
        self._expect()
        return ahead

    def _tamed(self, surprise: float) -> float:
        most = WILD * self.mean * self.mean
        return max(min(most, surprise), -most) if self.recovers and most else surprise

    def _learn(self, surprise: float, readings: int) -> None:
        if self.doubts:
            self.hours.try_move(self._phase, (surprise + self._pull) * readings)
        self._slots = min(self._slots + 1, _DAYS * self.day // self.stride)
        root = sqrt(abs(surprise))
        self._correct_hours(surprise, root)
        self.mean += (root - self.mean) / self._slots
        self._recent += (root - self._recent) / self._recent_slots()
        self._follow_season()

    def _follow_season(self) -> None:
        if self._first_mean:
            growth = min(self.mean / self._first_mean, _LIVELIEST) ** 2 / _SAME_SEASON
            self.growth = max(min(growth, _MOST_GROWTH), 1)
        elif self._slots * self.stride >= self.day:
            self._first_mean = self.mean

    def _correct_hours(self, surprise: float, root: float) -> None:
        usual = max(self.mean + self.hours.liveliness(self._phase), 0)
        if self._slots * self.stride > self.day:
            most = _MOST_SURPRISE * usual * usual
            surprise = max(min(most, surprise), -most)
        self._teach_hours(surprise, root - usual)

    def _teach_hours(self, move: float, liveliness: float) -> None:
        """Behind the table are its slots so far, and a day of them on which nothing moved."""
        daily = self.day / self.stride
        gain = HOURS / min(self._slots + daily, _DAYS * daily)
        self.hours.correct(self._phase, gain * move, gain * liveliness)

    def _recent_slots(self) -> float:
        return min(max(self.day / self.stride / _RECENT, 1), self._slots)
