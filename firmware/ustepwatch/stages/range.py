"""The range: has the reading ever stayed this high, or this low, for this long?

A defrost of 40 minutes teaches only the lengths under 40 minutes, and a glitch only the shortest.
The least and the greatest of every pair of parts make a part of the next length, so it needs no
history. The host shares this.
"""

from .._numbers import INFINITY, floats
from .._settings import DIRECTIONS
from .incident import Incident
from .records import ABOVE, BELOW, Records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .change import Change

_PARTS = 4  # make a length, which is weighed as each of them ends
_SIDES = 2
_BLOCKS_A_DAY = 720  # at most
_LONGEST_DAYS = 4  # of a length
_MOST_LENGTHS = 16
_MOST_COUNT = 1 << 24  # blocks, at which their count wraps
_PATIENCE = 16  # times its lag, for which another stage may be finding the same change
_LONGEST_INCIDENT = 7  # days. A level that is still far out then is the new ordinary one


def range_block(lesson: int, block: int) -> int:
    """Return the readings that it takes together: about two minutes of the ladder's blocks."""
    return block * max(round(lesson / _BLOCKS_A_DAY / block), 1)


class Range:
    """`share` is how near an alarm it is. Levels on the side BELOW have their signs turned."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        self._block = settings["range_readings"]
        self._means_a_block = self._block // settings["rung_readings"]
        self._hold, self._is_fixed = settings["hold_readings"], settings["fixed_scale"]
        self._direction = DIRECTIONS[settings["direction"]]
        lengths, longest = 1, _LONGEST_DAYS * settings["learn_readings"]
        while lengths < _MOST_LENGTHS and self._readings(lengths) <= longest:
            lengths += 1
        self.records = Records(settings, lengths)
        self._parts = floats(_SIDES * _PARTS * lengths)  # a ring for each length and side
        self._shares = floats(lengths)
        self._waits = bytearray(lengths)  # parts, until a length's are all fresh
        self._incidents = Incident(self.records.day), Incident(self.records.day)

    def reset(self) -> None:
        self.records.reset()
        for incident in self._incidents:
            incident.reset()
        self._mute(INFINITY)
        self._sum = self._means = self._count = self._clock = self.share = 0
        self._far_out = 0  # the sign of a stay that was an alarm, while that holds up learning
        self._patience = 0  # blocks, for which it still does
        self._awaited = 0  # the sign of its own alarm, until another stage has found that change

    def state(self, keep: "Any") -> None:
        self.records.state(keep)
        for incident in self._incidents:
            incident.state(keep)
        keep(self._parts, self._shares)
        self._waits = bytearray(keep(*self._waits))
        self._sum, self._means, self._count = keep(self._sum, self._means, self._count)
        self._clock, self.share, self._awaited = keep(self._clock, self.share, self._awaited)
        self._far_out, self._patience = keep(self._far_out, self._patience)

    def resume(self, gap: int) -> None:
        self._mute(gap)

    def hear(self, change: "Change") -> None:
        """Take a change that another stage found. It goes no further if this one has told it."""
        sign = 1 if change.shift > 0 else -1
        incident = self._incident(sign)
        if sign == self._awaited and incident.is_open:
            self._awaited = 0
            if _PATIENCE * change.lag >= incident.age * self._block:
                change.kind = ""
        incident.open(sign * change.before, sign * (change.before + change.shift))

    def take(self, mean: float, clock: int, change: "Change") -> None:
        """Take that of one of the ladder's blocks. `clock` counts readings, missing ones too."""
        self._sum += mean
        self._means += 1
        if self._means == self._means_a_block:
            self._end_block(self._sum / self._means, clock, change)
        elif self._patience and self.share > 1:
            self.share = 0

    def sure_level(self, readings: float, sign: int) -> float:
        """Return the level past which a stay of so many readings is an alarm, whenever it comes."""
        level = INFINITY
        for length in range(len(self._waits)):
            # At worst it begins just after a part has.
            is_in_time = self._readings(length) + (self._block << length) - 1 <= readings
            if is_in_time and self._may_tell(length, sign):
                records, side = self.records, ABOVE if sign > 0 else BELOW
                if (margin := records.margin(length) + records.swing(length)) < INFINITY:
                    level = min(level, records.record(length, side) + margin)
        return sign * level

    def _readings(self, length: int) -> int:
        return _PARTS * self._block << length

    def _incident(self, sign: int) -> Incident:
        return self._incidents[ABOVE if sign > 0 else BELOW]

    def _may_tell(self, length: int, sign: int) -> bool:
        return sign * self._direction >= 0 and self._readings(length) >= self._hold

    def _mute(self, gap: float) -> None:
        """Only lengths whose parts are longer than a gap look across it."""
        for length in range(len(self._waits)):
            if self._block << length <= gap:
                self._waits[length], self._shares[length] = _PARTS - 1, 0

    def _end_block(self, level: float, clock: int, change: "Change") -> None:
        if clock - self._clock >= 2 * self._block:
            self._mute(clock - self._clock - self._block)
        self._clock, self._sum, self._means = clock, 0, 0
        self._count = (self._count + 1) % _MOST_COUNT
        self._follow_incidents(level)
        self._parts[self._count % _PARTS] = level
        self._parts[_PARTS + self._count % _PARTS] = -level
        self.share = length = 0
        while self._carries(length, change):
            length += 1
        self.share = max(self.share, max(self._shares))
        if not self._is_fixed and self.records.count_block() and not self._patience:
            self.records.end_period()

    def _follow_incidents(self, level: float) -> None:
        if self._incidents[ABOVE].is_open:
            self._incidents[ABOVE].take(level)
        if self._incidents[BELOW].is_open:
            self._incidents[BELOW].take(-level)
        if self._far_out and not self._incident(self._far_out).is_open:
            # All of one incident is in one period, and the next is in another.
            if self._patience and not self._is_fixed:
                self.records.end_period()
            self._far_out = self._patience = 0
        elif self._patience:
            self._patience -= 1
            if not self._patience:
                self._give_up()

    def _give_up(self) -> None:
        """Start afresh at a level that has lasted, since a range over both would be deaf."""
        records, side = self.records, ABOVE if self._far_out > 0 else BELOW
        beyond = self._stayed(0, side) - records.record(0, side)
        is_grown = records.age > _LONGEST_INCIDENT * records.day
        if is_grown and beyond > records.margin(0) and not self._is_fixed:
            records.forget()

    def _stayed(self, length: int, side: int) -> float:
        parts, at = self._parts, (_SIDES * length + side) * _PARTS
        return min(parts[at], parts[at + 1], parts[at + 2], parts[at + 3])

    def _carries(self, length: int, change: "Change") -> bool:
        """Weigh a length's new part. As in a binary counter, every second one is carried up."""
        if self._waits[length]:
            self._waits[length] -= 1
        else:
            self._weigh(length, change)
        if self._count >> length & 1 or length + 1 == len(self._waits):
            return False
        self._carry(_SIDES * _PARTS * length, self._count >> length)
        self._carry(_SIDES * _PARTS * length + _PARTS, self._count >> length)
        return True

    def _carry(self, ring: int, count: int) -> None:
        parts = self._parts
        least = min(parts[ring + count % _PARTS], parts[ring + (count - 1) % _PARTS])
        parts[ring + _SIDES * _PARTS + count // 2 % _PARTS] = least

    def _weigh(self, length: int, change: "Change") -> None:
        above, below = self._stayed(length, ABOVE), self._stayed(length, BELOW)
        self.records.note(length, above, below)
        self._shares[length] = 0
        if above > self.records.record(length, ABOVE):
            self._judge(length, 1, change)
        if below > self.records.record(length, BELOW):
            self._judge(length, -1, change)

    def _judge(self, length: int, sign: int, change: "Change") -> None:
        """The reading has stayed past a record."""
        share = self._share_of(length, ABOVE if sign > 0 else BELOW)
        if share > 1:
            self._tell(length, sign, change)
        if self._may_tell(length, sign):
            self.share = max(self.share, share)
            self._shares[length] = share if share <= 1 else 0
        self._note_if_far_out(length, sign)

    def _share_of(self, length: int, side: int) -> float:
        ordinary = max(self.records.record(length, side), self._incidents[side].excused)
        margin = self.records.margin(length)
        return max(self._stayed(length, side) - ordinary, 0) / margin if margin < INFINITY else 0

    def _tell(self, length: int, sign: int, change: "Change") -> None:
        if self._readings(length) < self._hold:
            return
        usual = (self.records.record(length, ABOVE) - self.records.record(length, BELOW)) / 2
        stayed = self._stayed(length, ABOVE if sign > 0 else BELOW)
        self._incident(sign).open(sign * usual, stayed)
        self._awaited = sign
        if self._may_tell(length, sign):
            change.offer("stay", self._readings(length), usual, sign * stayed - usual)

    def _note_if_far_out(self, length: int, sign: int) -> None:
        """Whichever stage told it, it must not become ordinary at once."""
        records, side = self.records, ABOVE if sign > 0 else BELOW
        if self._far_out == sign or not self._incidents[side].is_open:
            return
        if self._stayed(length, side) - records.record(length, side) > records.margin(length):
            records.note_alarm()
            self._far_out = sign
            self._patience = min(records.age, _LONGEST_INCIDENT * records.day)
