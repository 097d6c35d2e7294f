"""The range: has the reading ever stayed this high, or this low, for this long?

A defrost of 40 minutes teaches only the lengths under 40 minutes, and a glitch only the shortest.
"""

from .._numbers import INFINITY
from .change import FOLLOWED_LAGS, is_move
from .records import STILL
from .stays import ABOVE, BELOW, PARTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from .change import Change
    from .incident import Incident
    from .records import Records
    from .stays import Stays

_LONGEST_INCIDENT = 7  # days. A level that is still far out then is the new ordinary one
# What a young range told is most likely ordinary, and is learnt as such, unless it goes further:
_YOUNG_MARGINS = 3  # so many margins out at first,
_YOUNG_DAYS = 3  # and two at this age
_ALIGNMENT = 0.5  # of a margin may be used up by where the parts happen to begin


def _sign(side: int) -> int:
    return 1 if side == ABOVE else -1


class Range:
    """`share` is how near an alarm it is."""

    block: int  # readings
    means_a_block: int  # of the ladder's
    hold: int  # readings
    direction: int
    fixed_at: float  # the age of its records from which they learn no more
    records: "Records"
    stays: "Stays"
    shares: "array[float]"  # for each length
    incidents: "tuple[Incident, Incident]"  # for each side

    def reset(self) -> None:
        for part in (self.records, self.stays) + self.incidents:
            part.reset()
        for length in range(len(self.shares)):
            self.shares[length] = 0
        self._sum = self._means = self._clock = self.share = 0
        self._far_out: Any = None  # the side of an incident that is far out of the range
        self._learning_pause = 0  # blocks, for which that still holds up learning
        self._awaited: Any = None  # the side of its own alarm, until another stage has found it

    def state(self, keep: "Any") -> None:
        for part in (self.records, self.stays) + self.incidents:
            part.state(keep)
        keep(self.shares)
        self._sum, self._means, self._clock = keep(self._sum, self._means, self._clock)
        self.share, self._awaited = keep(self.share, self._awaited)
        self._far_out, self._learning_pause = keep(self._far_out, self._learning_pause)

    def resume(self, gap: int) -> None:
        self.stays.mute(gap // self.block)

    def hear(self, change: "Change") -> None:
        """Take a change that another stage found. It goes no further if it has been told."""
        side = ABOVE if change.shift > 0 else BELOW
        if self._is_told(change, side):
            change.kind = ""
        else:
            self._awaited = None
            self._open_for(change, side)

    def take(self, mean: float, clock: int, change: "Change") -> None:
        """Take that of one of the ladder's blocks. `clock` counts readings, missing ones too."""
        self._sum += mean
        self._means += 1
        if self._means < self.means_a_block:
            self.share = self.share if self.share <= 1 else 0
            return
        if clock - self._clock >= 2 * self.block:
            self.resume(clock - self._clock - self.block)
        mean = self._sum / self._means
        self._clock, self._sum, self._means = clock, 0, 0
        self._end_block(mean, change)

    def sure_levels(self, readings: float) -> "tuple[float, float]":
        """Return the low and high level past which so long a stay is an alarm, at any moment."""
        levels, records = [INFINITY, INFINITY], self.records
        for length in range(records.lengths):
            # At worst it begins just after a part has.
            is_in_time = self._readings(length) + (self.block << length) - 1 <= readings
            if is_in_time and (margin := records.margin(length) + records.swing(length)) < INFINITY:
                for side in ABOVE, BELOW:
                    if self._may_tell(length, side):
                        levels[side] = min(levels[side], records.record(length, side) + margin)
        return -levels[BELOW], levels[ABOVE]

    def _readings(self, length: int) -> int:
        return PARTS * self.block << length

    def _learns(self) -> bool:
        return self.records.age < self.fixed_at

    def _may_tell(self, length: int, side: int) -> bool:
        return _sign(side) * self.direction >= 0 and self._readings(length) >= self.hold

    def _open_for(self, change: "Change", side: int) -> None:
        """It is over at the usual level at the latest, or a mere return would excuse a failure."""
        before = _sign(side) * change.before
        over_at = max(before, _sign(side) * self.records.usual_level(change.before))
        self.incidents[side].open(over_at, before + abs(change.shift))

    def _is_told(self, change: "Change", side: int) -> bool:
        if not is_move(change.kind):  # a cycle is upset for as long as the level is far out
            return self._learning_pause > 0
        incident = self.incidents[side]
        if side == self._awaited and incident.is_open:
            self._awaited = None
            if FOLLOWED_LAGS * change.lag >= incident.age * self.block:
                return True
        is_slow = change.kind == "range" and side == self._far_out
        return is_slow and _sign(side) * (change.before + change.shift) <= incident.excused

    def _end_block(self, level: float, change: "Change") -> None:
        self.incidents[ABOVE].take(level)
        self.incidents[BELOW].take(-level)
        if self._far_out is not None:
            self._follow_far_out()
        self.share = 0
        for length in range(self.stays.take(level)):
            self._weigh(length, change)
        self.share = max(self.share, max(self.shares))
        if self._learns() and self.records.count_block() and not self._learning_pause:
            self.records.end_period()

    def _weigh(self, length: int, change: "Change") -> None:
        above, below = self.stays.level(length, ABOVE), self.stays.level(length, BELOW)
        self.records.note(length, STILL, above + below)
        self._note(length, ABOVE, above)
        self._note(length, BELOW, below)
        self.shares[length] = 0
        if above > self.records.record(length, ABOVE):
            self._judge(length, ABOVE, change)
        if below > self.records.record(length, BELOW):
            self._judge(length, BELOW, change)

    def _note(self, length: int, side: int, level: float) -> None:
        """The same stay must be no alarm when the parts begin at another moment."""
        if length and self.stays.inner_level(length, side) > self.records.record(length, side):
            best = self.stays.level_at_best(length, side)
            if best > level and best > self.records.record(length, side):
                level = max(best - _ALIGNMENT * self.records.margin(length), level)
        self.records.note(length, side, level)

    def _judge(self, length: int, side: int, change: "Change") -> None:
        """The reading has stayed past a record."""
        share = self._margins_past(length, side, self.incidents[side].excused)
        if self._may_tell(length, side):
            self.share = max(self.share, share)
            self.shares[length] = share if share <= 1 else 0
        if share > 1 and self._readings(length) >= self.hold:
            self._tell(length, side, change)
        if self._far_out != side and self.incidents[side].is_open:
            self._note_if_far_out(length, side)

    def _margins_past(self, length: int, side: int, excused: float) -> float:
        margin = self.records.margin(length)
        if margin == INFINITY:
            return 0
        excused = max(excused, self.records.record(length, side))
        return max(self.stays.level(length, side) - excused, 0) / margin

    def _tell(self, length: int, side: int, change: "Change") -> None:
        self._open(length, side)
        if self._may_tell(length, side) and not change.kind:
            change.kind, change.lag = "stay", self._readings(length)
            change.before = self.records.middle(length)
            change.shift = _sign(side) * self.stays.level(length, side) - change.before
        if self.fixed_at and not self._learns():  # or a creep would be told again and again
            self.records.widen(side, self.records.margin(length))

    def _open(self, length: int, side: int) -> None:
        usual = _sign(side) * self.records.middle(length)
        self.incidents[side].open(usual, self.stays.level(length, side))
        self._awaited = side

    def _is_far_out(self, length: int, side: int) -> bool:
        margins = min(self.records.caution(_YOUNG_DAYS), _YOUNG_MARGINS)
        return self._margins_past(length, side, -INFINITY) > margins

    def _note_if_far_out(self, length: int, side: int) -> None:
        """Whichever stage told it, it must not become ordinary at once."""
        if self._is_far_out(length, side):
            self.records.note_alarm()
            self._far_out = side
            self._learning_pause = min(self.records.age, _LONGEST_INCIDENT * self.records.day)

    def _follow_far_out(self) -> None:
        """All of one incident is kept in one period, so that only another can bear it out."""
        if not self.incidents[self._far_out].is_open:
            if self._learning_pause and self._learns():
                self.records.end_period()
            self._far_out, self._learning_pause = None, 0
        elif self._learning_pause:
            self._learning_pause -= 1
            if not self._learning_pause and self._learns():
                self._give_up()

    def _give_up(self) -> None:
        """Start afresh at a level that has lasted, since a range over both would be deaf."""
        if self.records.age > _LONGEST_INCIDENT * self.records.day:
            for length in range(self.records.lengths):
                if self._is_far_out(length, self._far_out):
                    self.records.forget()
