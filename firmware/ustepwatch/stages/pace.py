"""A cycle is normal. Its stopping is news, and so is its racing. The host shares this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .change import Change

SMOOTHING = 16  # readings are averaged over this part of a period
TURN = 4  # times smaller than the cycle's swing is a turn
PERIODS = 3  # without a turn are a stop, at the least. The pace is judged over as many
RACING = 2.5  # times the usual pace, at the least
LONGER = 1.5  # than what has come and gone by itself, for news
_FADING = 0.999  # of that longer wait, at each turn


class Pace:
    """`still` counts readings since the latest turn, and `turns` those of the last periods."""

    period: int  # readings
    gain: float  # of the smoothing
    least_turn: float
    least_pause: int
    most_turns: float

    def reset(self) -> None:
        self._x = self._extreme = self._level = self._before = 0
        self._heading = self.still = self.turns = self._calm = 0
        self._pause, self._is_racing = self.least_pause, False

    def state(self, keep: "Any") -> None:
        self._x, self._extreme, self._level = keep(self._x, self._extreme, self._level)
        self._heading, self.still, self.turns = keep(self._heading, self.still, self.turns)
        self._before, self._calm = keep(self._before, self._calm)
        self._pause, self._is_racing = keep(self._pause, self._is_racing)

    def take(self, x: float, change: "Change") -> None:
        if not self._heading:
            self._x = self._extreme = self._level = self._before = x
            self._heading = 1
        self._x = x = self._x + (x - self._x) * self.gain
        self._level += (x - self._level) / (PERIODS * self.period)
        self.still += 1
        back = (self._extreme - x) * self._heading
        if back < 0:
            self._extreme = x
        elif back > self.least_turn:
            self._turn(change)
        if self.still == self._pause:
            change.offer("cycle", self.still + 1, self._before, x - self._before)

    def _turn(self, change: "Change") -> None:
        self.turns = 1 + self.turns * (1 - 1 / (PERIODS * self.period)) ** self.still
        # A pause that ended by itself may be ordinary, so the next must be longer, for a while.
        pause = max(min(LONGER * self.still, 2 * self._pause), _FADING * self._pause)
        self._pause = max(int(pause), self.least_pause)
        is_brisk = 2 * self.turns > self.most_turns
        self._calm = self._calm + self.still if is_brisk else 0
        if self.turns > self.most_turns and not self._is_racing:
            change.offer("pace", self._calm + 1, self._before, self._level - self._before)
        self._is_racing = self.turns > self.most_turns or (is_brisk and self._is_racing)
        self._heading, self._extreme = -self._heading, self._x
        self._before, self.still = self._level, 0
