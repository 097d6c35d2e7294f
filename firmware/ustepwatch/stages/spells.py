"""The range of a sensor that is on or off: has it ever been so for this long?

It stands in for `Range`, whose margins are in levels, of which such a sensor has only two.
"""

from .._numbers import INFINITY, MOST_TIME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .change import Change

OFF = 0
ON = 1
_SHIFTS = (-1, 1)  # into each
_FIRST = 2  # blocks, in a state that it has never been in. One may be a glitch
_SHORTEST = 144  # of a day is the least that is told of a state that it has been in
_YOUTH = 4  # spells. After so few the margin counts double
_NIGHT = 6  # of a day. A state that has lasted so long may be where it rests
_RESTS_ON = 4  # times longer than it is ever off, as a contact that is on while its door is shut
_KEPT = 0.99  # of a record, each day


class Spells:
    """Times are in the ladder's blocks. `share` is how near an alarm it is."""

    block: int  # readings
    day: int
    hold: int
    direction: int
    margin: float  # times a record is an alarm
    is_fixed: bool
    first_records: "tuple[float, ...]"  # the profile's, for each state
    first_counts: "tuple[float, ...]"
    first_age: int

    def reset(self) -> None:
        self.records, self.counts = list(self.first_records), list(self.first_counts)
        self.age = self.first_age
        self._state = self._length = self._clock = self.share = 0
        self._is_told = False

    def state(self, keep: "Any") -> None:
        self.records, self.counts = list(keep(*self.records)), list(keep(*self.counts))
        self.age, self._clock, self.share = keep(self.age, self._clock, self.share)
        self._state, self._length, self._is_told = keep(self._state, self._length, self._is_told)

    def resume(self, gap: int) -> None:
        """The spell may have ended unseen, and another begun."""
        self._length = max(self._length - gap // self.block, 0)

    def hear(self, change: "Change") -> None:
        self._is_told = True

    def sure_levels(self, readings: float) -> "tuple[float, float]":
        return -INFINITY, INFINITY

    def take(self, mean: float, clock: int, change: "Change") -> None:
        self.resume(max(clock - self._clock - self.block, 0))
        self._clock = clock
        state = ON if mean > 0.5 else OFF
        if state != self._state:
            self._end_spell()
            self._state = state
        self._length = min(self._length + 1, MOST_TIME // self.block)
        limit = self.limit(state)
        if limit == INFINITY:
            self._learn(self._length)
        self.share = 0 if self._is_told else self._length / limit
        if self.share >= 1:
            self._is_told = True
            change.offer("stay", self._length * self.block, 1 - state, _SHIFTS[state])
        self._grow_older()

    def limit(self, state: int) -> float:
        """Return how long a spell is an alarm."""
        if self.is_young() or state == self._rest() or _SHIFTS[state] * self.direction < 0:
            return INFINITY
        if not self.counts[state]:
            return max(_FIRST, self.hold)
        limit = self.margin * (1 + _YOUTH / self.counts[state]) * self.records[state]
        return max(limit, self.day / _SHORTEST, self.hold)

    def is_young(self) -> bool:
        return self.age < self.day

    def _rest(self) -> "int | None":
        """Return the state in which it may sit for weeks, if any. A compressor has none."""
        state = ON if self.records[ON] > _RESTS_ON * self.records[OFF] else OFF
        return state if self.records[state] * _NIGHT > self.day else None

    def _end_spell(self) -> None:
        """An alarm teaches only up to its limit, so that the next such failure is told too."""
        if self._length and not self.is_fixed:
            self._learn(min(self._length, self.limit(self._state)))
            self.counts[self._state] += 1
        self._length, self._is_told = 0, False

    def _learn(self, length: float) -> None:
        if length > self.records[self._state] and not self.is_fixed:
            self.records[self._state] = length

    def _grow_older(self) -> None:
        """Its age goes round its second day for ever."""
        self.age += 1
        if self.age >= 2 * self.day:
            self.age = self.day
            if not self.is_fixed:
                self.records[OFF] *= _KEPT
                self.records[ON] *= _KEPT
