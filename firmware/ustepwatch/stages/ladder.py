"""A rung for each length of time, from one block of readings to weeks.

Each asks how far the latest mean lies from an earlier one, as the paper's statistic does at that
lag, less what is usual at this hour. Every pair of means makes one of the next length, so a rung
needs no history.
"""

from .change import FOLLOWED_LAGS
from .rungs import KEPT, QUICK, SLOW, SPAN, rung_block, rung_lag

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from .change import Change
    from .learner import Learner

_ON_ITS_WAY = 3  # what the level has done since an alarm counts so many times, for its going on
_BEGUN = 0.25  # of a move
_MOST_COUNT = 1 << 29  # blocks, of which half are forgotten to keep a small int
_UNTOLD_GAP = 2  # a restored board has been off for this part of a period, for all it knows


class Ladder:
    """`size` is the factor by which the limits of the paper's detector have grown."""

    block: int  # readings
    least_move: float
    learner: "Learner"
    means: "array[float]"  # a ring for each length, less the day's shape
    waits: bytearray  # blocks, until a rung's means are all fresh
    day: "Any" = None
    timer: "Any" = None  # shifts the day when the clocks change

    def reset(self) -> None:
        self.learner.reset()
        if self.day:
            self.day.reset()
        if self.timer:
            self.timer.reset()
        self.size = 1
        self._clock = self._follow_for = self._rung = 0
        self._origin = self._share = self._told = self._move = 0
        self._forget()

    def state(self, keep: "Any") -> None:
        self.learner.state(keep)
        if self.day:
            self.day.state(keep)
        if self.timer:
            self.timer.state(keep)
        keep(self.means)
        self.waits = bytearray(keep(*self.waits))
        self._count, self._filled, self._clock = keep(self._count, self._filled, self._clock)
        self._origin, self._sum, self._share = keep(self._origin, self._sum, self._share)
        self._told, self._follow_for = keep(self._told, self._follow_for)
        [self.size] = keep(self.size)

    def take(self, x: float) -> bool:
        """Tell whether a block is full. If so, call `climb`."""
        filled = self._filled
        if filled or self._count:
            self._sum += x - self._origin
        else:  # sums of distances from here stay small enough for single precision
            self._told += self._origin - x
            self._origin = x
        self._filled = filled = filled + 1
        return filled == self.block

    def climb(self, clock: int, growth: float, change: "Change") -> None:
        """`clock` counts readings, missing ones too. The noise has had this `growth` of late."""
        x = self._sum / self.block
        change.mean = self._origin + x
        if self._count and clock - self._clock > self.block + 1:
            self._mute(clock - self._clock - self.block)
        self._clock = clock
        self._sum = self._filled = self._share = 0
        if self.day:
            x -= self.day.shape_at(clock)
            growth *= self.day.growth
        if self.timer and self.timer.shift:
            self.timer.end_trial_if_due(clock)
        self._weigh_all(x, growth)
        if self.day and self.day.take(self._origin, x, clock):
            self._mute(self.learner.period)  # whose means had the wrong shape taken off
        if self._share > 1 and self.timer:
            self._follow_timer(growth)
        if self._share > 1:
            self._conclude(change)
        if self.learner.count_block():
            self.size = self.learner.core_size(self._growth())

    def note_alarm(self, score: float) -> None:
        """The paper's detector has raised one, with this score, or 0 if that was no news."""
        self._share = 0
        if self.learner.note_step(score):
            self.size = self.learner.core_size(self._growth())

    def restart(self, change: "Change") -> None:
        """No rung looks back across a change, as in the paper's Algorithm 4."""
        if self.timer:
            self.timer.take_back(self._clock)
        self._told = change.before + change.shift - self._origin - self._shape()
        blocks = FOLLOWED_LAGS * change.lag // self.block + FOLLOWED_LAGS
        self._follow_for = blocks if change.shift > 0 else -blocks
        self._forget()
        if self.day:
            self.day.drop_slot()  # a change is no part of the day's shape

    def resume(self) -> int:
        """Return the readings that a gap of unknown length counts as."""
        if self.day:
            self.day.doubt()
        self._mute(self.learner.period // _UNTOLD_GAP)
        return self.learner.period // _UNTOLD_GAP

    def set_time(self, seconds: float, rate_hz: float, clock: int) -> None:
        if self.day and (leap := self.day.set_time(seconds, rate_hz, clock)):
            self._mute(leap)

    def score(self) -> float:
        return 0 if self._share > 1 and self._filled else self._share

    def scale(self) -> float:
        return self.learner.scale() * self._growth()

    def smallest_step(self) -> float:
        return max(self.learner.limits[0] * self._growth(), self.least_move)

    def sure_step(self) -> float:
        """Return a sudden step that reaches a limit at the liveliest hour too."""
        step = self.learner.limits[0] * (2 if self.block > 1 else 1)  # or two blocks share it
        step = min(step, self.learner.limits[1]) * self._growth()
        return max(step * self.day.worst_size() if self.day else step, self.least_move)

    def reach(self, readings: int) -> float:
        """Return how far the level may ordinarily move in so many readings."""
        rung = 0
        while rung + 1 < len(self.waits) and rung_lag(self.block, rung) < readings:
            rung += 1
        limit = self.learner.limits[rung] * self._growth()
        return limit + self.day.reach(readings) if self.day else limit

    def _growth(self) -> float:
        return self.day.growth if self.day else 1

    def _shape(self) -> float:
        return self.day.shape if self.day else 0

    def _forget(self) -> None:
        self._count = self._filled = self._sum = 0
        for rung in range(len(self.waits)):
            self.waits[rung] = KEPT if rung else 1

    def _mute(self, gap: int) -> None:
        """Only rungs whose means are longer than a gap look across it."""
        for rung in range(len(self.waits)):
            if rung_block(self.block, rung) < gap:
                self.waits[rung] = KEPT + 1 if rung else 2

    def _weigh_all(self, x: float, growth: float) -> None:
        self._count = self._count + 1 if self._count < _MOST_COUNT else _MOST_COUNT // 2 + 1
        self._weigh(0, x, growth)
        rung = 1
        while self._carries(rung, x, growth):
            x += self._mean(rung, 1)
            x /= 2
            rung += 1

    def _carries(self, rung: int, x: float, growth: float) -> bool:
        """Give a rung its next mean. As in a binary counter, every second one is carried up."""
        self._weigh(rung, x, growth)
        count = self._count >> rung - 1
        self.means[KEPT * (rung - 1) + count % KEPT] = x
        return not count & 1 and rung + 1 < len(self.waits)

    def _mean(self, rung: int, back: int) -> float:
        return self.means[KEPT * (rung - 1) + ((self._count >> rung - 1) - back) % KEPT]

    def _earlier(self, rung: int) -> float:
        if not rung:
            return self.means[(self._count - 1) % KEPT]
        ring, count = KEPT * (rung - 1), self._count >> rung - 1
        return (self.means[ring + (count - SPAN) % KEPT] + self.means[ring + count % KEPT]) / 2

    def _weigh(self, rung: int, mean: float, growth: float) -> None:
        if self.waits[rung]:
            self.waits[rung] -= 1
        else:
            self._judge(rung, mean - self._earlier(rung), growth)

    def _judge(self, rung: int, move: float, growth: float) -> None:
        """Keep this rung's move if it is the largest share of a limit so far."""
        size = growth * self._hourly_size(rung) if self.day else growth
        self.learner.take(rung, move / size)
        if self.day and self.day.doubts:
            limit = self._limit_in_doubt(rung, size)
        else:
            limit = self.learner.limits[rung] * size
        if self.timer and self.timer.shift:
            limit = self.timer.trust(rung, move) * limit
        if limit < self.least_move:
            limit = self.least_move
        if abs(move) / limit > self._share:
            self._share, self._rung, self._move = abs(move) / limit, rung, move

    def _limit_in_doubt(self, rung: int, size: float) -> float:
        lag = rung_lag(self.block, rung)
        return self.day.in_doubt(self.learner.limits[rung], size, lag)

    def _hourly_size(self, rung: int) -> float:
        lag = rung_lag(self.block, rung)
        if QUICK * lag < self.learner.period:
            return self.day.size(lag - lag // SPAN if rung else 0)
        return 1

    def _follow_timer(self, growth: float) -> None:
        """Keep a shift of the day by an hour, if it brings the largest move within its limit."""
        if explained := self.timer.try_shift(self._rung, self._move, self._clock):
            limit = self.learner.limits[self._rung] * growth * self._hourly_size(self._rung)
            if abs(self._move - explained) > limit:
                self.timer.take_back(self._clock)
            else:
                self.timer.restate(self.means, self._count)
                self._share = abs(self._move - explained) / limit

    def _conclude(self, change: "Change") -> None:
        self._describe(self._rung, change)
        self.learner.note_alarm()
        if self._goes_on(change):
            change.kind, change.lag = "", self._count * self.block
            self.restart(change)

    def _describe(self, rung: int, change: "Change") -> None:
        before, blocks = self._mean(rung or 1, 0) - self._move, 1
        while rung and blocks < SPAN and (self._mean(rung, blocks) - before) / self._move > _BEGUN:
            blocks += 1
        change.lag = blocks * rung_block(self.block, rung)
        change.kind = "range" if SLOW * change.lag >= self.learner.period else "level"
        change.before, change.shift = self._origin + self._shape() + before, self._move

    def _goes_on(self, change: "Change") -> bool:
        """Tell whether the level has kept up much of this move's pace since the last alarm."""
        if self._count > (self._follow_for if change.shift > 0 else -self._follow_for):
            return False
        since = change.before - self._origin - self._shape() - self._told
        blocks = self._count >> max(self._rung - 1, 0)
        return (1 + _ON_ITS_WAY * max(since / change.shift, 0)) * (SPAN + KEPT) >= blocks
