"""Report only changes of some size, and every one of that size. The host shares this.

A change that was found waits until it has grown to the size. Beside that, a plain rule watches the
means of short blocks for a move of that size within a window of time. The finder hears of neither,
so it finds just what it would without them.
"""

from math import sqrt

from .change import is_move

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .change import Change

COUNTS = 0.9  # of the size, so that noise does not hide a step of just that size
NOISE = 1 / 25  # of the size: calibration makes a block long enough for this
_DOUBT = 3 * NOISE
_NEAR = 1 / 8  # of the size, for a level that has not really moved
PAUSES = 4  # in a window, so that the rest of a move which was told hides no new one for long
_QUICK = 4  # blocks. On top of a slower rise, a step in two blocks is one of its own
_FOLLOWED_LAGS = 16  # times its lag, for a change to show that it is still growing


class Rise:
    """Watches one direction. The other gets the levels with their signs turned."""

    def __init__(self, size: float, block: int, longest_pause: int) -> None:
        self._size, self._block, self._longest_pause = size, block, longest_pause

    def reset(self) -> None:
        # The lowest level of the window and when it was last there, and those of its later half.
        self.low = self._next_low = self._older = self._newer = None
        self.low_t = self._next_t = 0
        # The latest rise that was told: where from, how high, what is left, and when it ends.
        self._before = self._peak = self._left = self._pause = self._until = self._told_t = 0
        self._is_slow = False

    def state(self, keep: "Any") -> None:
        self.low, self.low_t, self._older = keep(self.low, self.low_t, self._older)
        self._next_low, self._next_t, self._newer = keep(self._next_low, self._next_t, self._newer)
        self._before, self._peak, self._left = keep(self._before, self._peak, self._left)
        [self._is_slow] = keep(self._is_slow)
        self._pause, self._until, self._told_t = keep(self._pause, self._until, self._told_t)

    def take(self, level: "Any", t: int, turns: bool) -> bool:
        """Take a block's mean. Each time the window `turns`, its earlier half is forgotten."""
        if t <= self._until:
            self._follow(level, t)
        else:
            self._left = max(min(level - self._before, self._left), 0)
        if turns and self.low is not None:
            self.low, self.low_t, self._next_low = self._next_low, self._next_t, level
        self._lower(level, t)
        return self._has_risen(level, t)

    def _has_risen(self, level: "Any", t: int) -> bool:
        has_risen = level - self.low >= COUNTS * self._size
        if has_risen:
            self._place(self._older, level, t - 2 * self._block)
            self._place(self._newer, level, t - self._block)
        self._older, self._newer = self._newer, level
        return has_risen

    def note_told(self, before: float, level: float, lag: int, t: int) -> None:
        """It goes on until the level has not risen for about as long as it took."""
        self._before, self._peak, self._left = before, level, level - before
        self._pause = max(min(lag, self._longest_pause), 2 * self._block)
        self._is_slow = lag > _QUICK * self._block
        self._told_t, self._until = t, t + self._pause
        self.low = self._next_low = self._older = self._newer = level
        self.low_t = self._next_t = t

    def untold(self, before: float, start: int) -> float:
        """Return a rise's level before, once what was told of it already is taken off."""
        return before + self._left if start < self._told_t else before

    def _follow(self, level: float, t: int) -> None:
        """The rest of a rise that was told is no news, unless a whole step comes on top of it."""
        if level > self._peak + _NEAR * self._size:
            self._peak, self._until = level, t + self._pause
        elif level < self._peak - self._size / 2:
            self._until = t
        self._left = max(level - self._before, 0)
        self.low = self._next_low = self._older if self._is_slow else level
        self.low_t = self._next_t = max(t - 2 * self._block, 0)

    def _place(self, earlier: "Any", level: float, t: int) -> None:
        """A sudden rise began at the latest level from which it is still a whole one."""
        if earlier is not None and level - earlier >= self._size and t > self.low_t:
            self.low, self.low_t = earlier, t

    def _lower(self, level: "Any", t: int) -> None:
        if self.low is None or level < self.low + _NEAR * self._size:
            self.low, self.low_t = level if self.low is None else min(self.low, level), t
        if self._next_low is None or level < self._next_low + _NEAR * self._size:
            self._next_t = t
            self._next_low = level if self._next_low is None else min(self._next_low, level)


class MinStep:
    size: float
    block: int  # readings
    window: int  # blocks, or 0 if nothing is promised
    rises: "tuple[Rise, Rise]"  # up, and down

    def reset(self) -> None:
        for rise in self.rises:
            rise.reset()
        self._origin = self._sum = self._count = self._blocks = 0
        self._kind = ""  # of the change that waits, if one does
        self._before = self._sign = self._start = self._grown = self._follow_for = self._until = 0

    def state(self, keep: "Any") -> None:
        for rise in self.rises:
            rise.state(keep)
        self._origin, self._sum, self._count = keep(self._origin, self._sum, self._count)
        self._blocks, self._kind, self._before = keep(self._blocks, self._kind, self._before)
        self._sign, self._start, self._grown = keep(self._sign, self._start, self._grown)
        self._follow_for, self._until = keep(self._follow_for, self._until)

    def take(self, x: float, t: int, change: "Change") -> None:
        """Take a change away, and give it back once it is large enough."""
        if not self._count:
            self._origin = x
        self._sum += x - self._origin
        self._count += 1
        if is_move(change.kind):
            self._keep_back(t, change)
        elif self._kind and self._count < self.block:
            self._weigh_part(t, change)
        if self._count == self.block:
            self._end_block(self._level(), t, change)

    def _level(self) -> float:
        return self._origin + self._sum / self._count

    def _rise(self, sign: int) -> Rise:
        return self.rises[0 if sign > 0 else 1]

    def _keep_back(self, t: int, change: "Change") -> None:
        self._sign = sign = 1 if change.shift > 0 else -1
        self._kind, change.kind = change.kind, ""
        self._start, self._grown = t - change.lag, 0
        self._before = sign * self._rise(sign).untold(sign * change.before, self._start)
        self._follow_for = max(
            _FOLLOWED_LAGS * change.lag, (self.window + _FOLLOWED_LAGS) * self.block
        )
        self._until = t + self._follow_for
        if self.block > 1:  # so that the next means are all of the new level
            self._sum = self._count = 0
        if self._has_grown(change.before + change.shift, change.lag, t):
            self._tell(change.before + change.shift, t, change)

    def _weigh_part(self, t: int, change: "Change") -> None:
        """A large step need not wait for a whole block."""
        if self._has_grown(self._level(), self._count, t):
            self._tell(self._level(), t, change)

    def _has_grown(self, level: float, readings: int, t: int) -> bool:
        """Judge the change that waits by a mean of so many readings."""
        level = (level - self._before) * self._sign / self.size
        if level >= self._needed(readings):
            return True
        if level > self._grown + _NEAR / 4 and readings >= self.block:
            self._grown, self._until = level, t + self._follow_for
        elif t > self._until:
            self._kind = ""
        return False

    def _needed(self, readings: int) -> float:
        return COUNTS + _DOUBT * (sqrt(max(self.block / readings, 1)) - 1)

    def _end_block(self, level: float, t: int, change: "Change") -> None:
        self._sum = self._count = 0
        if self.window:
            self._blocks = (self._blocks + 1) % (self.window + 1)
        self._watch(1, level, t, change)
        self._watch(-1, level, t, change)
        # Last, so that a quick step is not taken for the growth of a slow change.
        if self._kind and self._has_grown(level, self.block, t):
            self._tell(level, t, change)

    def _watch(self, sign: int, level: float, t: int, change: "Change") -> None:
        rise: Any = self._rise(sign)
        if rise.take(sign * level, t, not self._blocks) and self.window and not change.kind:
            if not (
                self._kind == "level"
                and self._sign == sign
                and self._start >= rise.low_t - 2 * self.block
            ):
                self._start = rise.low_t  # or else the finder has placed it better
            self._kind, self._sign, self._before = "level", sign, sign * rise.low
            self._tell(level, t, change)

    def _tell(self, level: float, t: int, change: "Change") -> None:
        if not change.kind:
            change.kind, change.lag = self._kind, max(t - self._start, 1)
            change.before, change.shift = self._before, level - self._before
        self._kind = ""
        self._note_told(self._sign * level, t)

    def _note_told(self, level: float, t: int) -> None:
        rise = self._rise(self._sign)
        rise.note_told(self._sign * self._before, level, t - self._start, t)
