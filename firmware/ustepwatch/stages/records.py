"""How high and how low the reading ordinarily stays, for each of the range's lengths of time.

What a period held counts a period later, so that a creep cannot drag the records along. What was an
alarm counts only if it soon comes again. A record lapses after an era in which it has not come.
"""

from .._numbers import INFINITY
from .stays import ABOVE, BELOW

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

# A record is of the level that it stayed past on a side, or of this:
STILL = 2  # minus the swing between them, so that this record too is the largest
KINDS = 3
# The table has a row for each length, of these parts, each with every kind.
_RECORD = 0
_ERA = KINDS  # the largest of this era, alarms included
_LAST = 2 * KINDS  # of the last period
_NOW = 3 * KINDS  # of this one
ROW = 4 * KINDS
_NONE = -INFINITY

_FIRST_PERIODS = 96  # make a day. Each later one doubles its age, and lasts a day at most
_ERA_GROWTH = 2  # times its age is how long an era lasts
_LONGEST_ERA = 45  # days
_SWING_MARGIN = 0.7  # under 1, or a machine that stays on or off could never be an alarm
# A long stay is bounded by the flanks of shorter ones, such as dawn and dusk, which shift.
_FLANK = 0.1  # of the width at a shorter length is the least margin
_FLANK_LENGTHS = 2  # shorter
_YOUTH = 7  # days. At that age the width counts double, for all the weather that it has not seen
_SWING_YOUTH = 2  # likewise, since a swing, such as a compressor's, is soon known
_MOST_CAUTION = 6  # times, so that its first hours are of use too
_ALARM_TEACHES = 0.25  # of a margin, the first time
_SUSPECT = 2  # periods: that of an alarm, and the one before, in which it may have begun
_SOON = 10  # periods, within which it must come again. A weekly one does
_OLD = 100  # days, at which its age stops counting
_ROUNDING = 1e-5  # of a level: no margin is narrower


class Records:
    """Times are in the range's blocks."""

    day: int
    lengths: int
    width_margin: float  # as a share of the range's width
    least_move: float
    table: "array[float]"
    first: "array[float]"  # the profile's records: every kind, for each of its lengths
    first_age: int

    def reset(self) -> None:
        self.forget()
        for at in range(len(self.first)):
            self.table[at // KINDS * ROW + _RECORD + at % KINDS] = self.first[at]
        self.age = self.first_age
        self._era_left = self._era()

    def forget(self) -> None:
        for at in range(len(self.table)):
            self.table[at] = _NONE
        self.age = self._period = 0
        self._since_alarm = _SOON  # periods
        self._era_left = self._era()

    def state(self, keep: "Any") -> None:
        keep(self.table)
        self.age, self._period, self._era_left = keep(self.age, self._period, self._era_left)
        [self._since_alarm] = keep(self._since_alarm)

    def note(self, length: int, kind: int, level: float) -> None:
        at = ROW * length + _NOW + kind
        if level > self.table[at]:
            self.table[at] = level

    def note_alarm(self) -> None:
        self._since_alarm = 0

    def widen(self, side: int, by: float) -> None:
        for length in range(self.lengths):
            self.table[ROW * length + _RECORD + side] += by

    def record(self, length: int, kind: int) -> float:
        return self.table[ROW * length + _RECORD + kind]

    def middle(self, length: int) -> float:
        return (self.record(length, ABOVE) - self.record(length, BELOW)) / 2

    def usual_level(self, otherwise: float) -> float:
        """Return the middle of the narrowest length, which no defrost or glitch has swayed."""
        narrowest = INFINITY
        for length in range(self.lengths // 2 + 1):
            if (span := self._width(length) + self.swing(length)) < narrowest:
                narrowest, otherwise = span, self.middle(length)
        return otherwise

    def swing(self, length: int) -> float:
        """Return how little the reading ever moves in so long. It is infinite until known."""
        return -self.record(length, STILL)

    def margin(self, length: int) -> float:
        """Return how far past a record is an alarm. It is infinite until there is one."""
        margin = self.width_margin * self._width(length)
        if length >= _FLANK_LENGTHS:
            margin = max(margin, _FLANK * self._width(length - _FLANK_LENGTHS))
        margin *= self.caution(_YOUTH)
        margin += self.caution(_SWING_YOUTH) * _SWING_MARGIN * self.swing(length)
        margin = max(_ROUNDING * abs(self.record(length, ABOVE)), margin)
        return max(margin, self.least_move)

    def caution(self, youth: float) -> float:
        return min(1 + youth * self.day / (self.age + 1), _MOST_CAUTION)

    def _width(self, length: int) -> float:
        return max(self.record(length, ABOVE) + self.record(length, BELOW), 0)

    def count_block(self) -> bool:
        """Tell whether this period is due to end."""
        self.age = self.age + 1 if self.age < _OLD * self.day else _OLD * self.day
        self._period = period = self._period + 1
        is_due = 2 * period >= self.age or period >= self.day
        return is_due and period >= self.day // _FIRST_PERIODS

    def end_period(self) -> None:
        self._era_left -= self._period
        for length in range(self.lengths):
            self._learn_length(length)
        self._period, self._since_alarm = 0, min(self._since_alarm + 1, _SOON)
        if self._era_left <= 0:
            self._era_left = self._era()

    def _learn_length(self, length: int) -> None:
        reach = self.margin(length) * (_ALARM_TEACHES if self._since_alarm < _SUSPECT else 1)
        for kind in range(KINDS):
            self._learn(ROW * length + kind, reach)

    def _learn(self, at: int, reach: float) -> None:
        """A first record needs two periods, since there is no margin yet to tell a glitch by."""
        table = self.table
        if reach < INFINITY and table[at + _LAST] > table[at + _RECORD]:
            table[at + _RECORD] = min(table[at + _LAST], table[at + _RECORD] + reach)
        table[at + _RECORD] = max(table[at + _RECORD], min(table[at + _ERA], table[at + _NOW]))
        table[at + _ERA] = max(table[at + _ERA], table[at + _NOW])
        if self._since_alarm == _SOON - 1 and table[at + _RECORD] > _NONE:
            table[at + _ERA] = min(table[at + _ERA], table[at + _RECORD])
        if self._era_left <= 0 and table[at + _ERA] > _NONE:
            table[at + _RECORD] = min(table[at + _RECORD], table[at + _ERA])
            table[at + _ERA] = table[at + _NOW]
        table[at + _LAST], table[at + _NOW] = table[at + _NOW], _NONE

    def _era(self) -> int:
        return max(min(_ERA_GROWTH * self.age, _LONGEST_ERA * self.day), self.day)
