"""When the clocks change, a timer moves by an hour. The table of the day then moves with it.

No calendar is needed: an hour's shift is tried when a rung would otherwise raise an alarm. The
shift is then on trial for a day, in which any alarm takes it back.
"""

from .hours import HOURS
from .rungs import KEPT, SPAN, rung_block, rung_lag

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from .day import Day

_SHARP = 0.5  # of a move, at least, is what the day usually does in its steepest hour
_LEAST_EXPLAINED = 0.15  # of a move
_TIE = 0.1  # of a move
_TRUST = 0.7  # of a limit, for a day after a shift,
_TRUSTED_HOURS = 1.5  # on rungs longer than this. Shorter ones see how coarse the table is
_UNNOTICED = 4  # hours, for which the shift may have been there already


class TimerShift:
    """`shift` is the one on trial, or 0: in readings, and positive if the timer has come early."""

    def __init__(self, day: "Day", block: int) -> None:
        self._day, self._block, self._hour = day, block, day.day // HOURS

    def reset(self) -> None:
        self.shift = self._made_at = 0
        self._is_rise = False  # the move that the shift has excused

    def state(self, keep: "Any") -> None:
        self.shift, self._made_at, self._is_rise = keep(self.shift, self._made_at, self._is_rise)

    def try_shift(self, rung: int, move: float, clock: int) -> float:
        """Shift the day, if that explains some of a rung's move. Return how much, or 0."""
        if self.shift or self._day.doubts or self._day.reach(self._hour) < _SHARP * abs(move):
            return 0
        self.shift = self._best_shift(rung, move)
        explained = self._explained(self.shift, rung) if self.shift else 0
        if explained:
            self._made_at, self._is_rise = clock, move > 0
            self._day.shift(self.shift, clock)
        return explained

    def restate(self, means: "array[float]", count: int) -> None:
        """The ladder's means, after so many blocks, had the unshifted shape taken off."""
        for at in range(len(means)):
            means[at] = self._error_of_mean(at, count) + means[at]

    def trust(self, rung: int, move: float) -> float:
        """Return the share of its limit that a move may have. An excused one must not come back."""
        is_long = rung_lag(self._block, rung) > _TRUSTED_HOURS * self._hour
        return _TRUST if is_long and (move > 0) == self._is_rise else 1

    def take_back(self, clock: int) -> None:
        if self.shift:
            self._day.shift(-self.shift, clock)
        self.shift = 0

    def end_trial_if_due(self, clock: int) -> None:
        if clock - self._made_at >= self._day.day:
            self.shift = 0

    def _best_shift(self, rung: int, move: float) -> int:
        """In a tie it is late, since an early switch would have been noticed sooner."""
        early = self._explained(self._hour, rung) / move
        late = self._explained(-self._hour, rung) / move
        if abs(1 - early) + _TIE < abs(1 - late):
            return self._hour if early > _LEAST_EXPLAINED else 0
        return -self._hour if late > _LEAST_EXPLAINED else 0

    def _explained(self, shift: int, rung: int) -> float:
        block = rung_block(self._block, rung)
        if rung:
            return self._effect(shift, 0, block) - self._effect(shift, SPAN * block, 2 * block)
        return self._effect(shift, 0, block) - self._effect(shift, block, block)

    def _error_of_mean(self, at: int, count: int) -> float:
        blocks = 1 << at // KEPT
        ago = (count - at % KEPT * blocks) % (KEPT * blocks) * self._block
        return self._effect(-self.shift, ago, blocks * self._block)

    def _effect(self, shift: int, ago: int, readings: int) -> float:
        """Return what a shift adds to the shape, in the mean of readings that ended `ago`."""
        end = min(ago + readings, _UNNOTICED * self._hour)
        return self._sum(shift, ago, end) / readings

    def _sum(self, shift: int, ago: int, end: int) -> float:
        total = 0
        while ago < end:
            part = min(self._hour // 2 + 1, end - ago)
            total = self._day.shift_of_shape(shift, part // 2 + ago) * part + total
            ago += part
        return total
