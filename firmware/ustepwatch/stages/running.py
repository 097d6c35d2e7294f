"""The level while a machine runs. Rests, surges and stops are cut out. The host shares this."""

from .._numbers import MOST_TIME
from .timeline import Timeline

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FADING = 32  # times its own length, in which a limit that was learnt fades
_HIDING = 8  # a gap of this part of a limit may hide the end of a run or rest


class _Length:
    """The `length` of a run or a rest so far. One that ended by itself may be ordinary."""

    def __init__(self, longest: int) -> None:
        self._first_limit = longest  # 0 for none

    def reset(self) -> None:
        self.length, self._limit = 0, self._first_limit

    def state(self, keep: "Any") -> None:
        self.length, self._limit = keep(self.length, self._limit)

    def grows_too_long(self) -> bool:
        if self.length < MOST_TIME:
            self.length += 1
            return self.length == self._limit
        return False

    def cross(self, gap: int) -> None:
        if gap > self._first_limit // _HIDING + 1:
            self.length = min(self.length, 1)

    def end(self) -> None:
        learnt = min(self.length + self.length // 2, 2 * self._limit, MOST_TIME)
        faded = self._limit - (self.length + _FADING // 2) // _FADING
        self.length, self._limit = 0, max(learnt, faded, self._first_limit)


class Running:
    """`overdue` is the length of a run or rest that this reading has made too long, or 0."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        self.line, self._level = settings["run_line"], settings["run_level"]
        self._is_high = self._level > self.line
        self._block, self._surge = settings["block"], settings["surge_readings"]
        self._delay = self._block if settings["drops_last_block"] else 0
        self._run = _Length(settings["longest_run"])
        self._rest = _Length(settings["longest_rest"])
        self._timeline = Timeline()

    def reset(self) -> None:
        for part in self._run, self._rest, self._timeline:
            part.reset()
        self._count = self._place = 0  # values given, and readings taken
        self.overdue = self._gap = 0
        self._begin()

    def state(self, keep: "Any") -> None:
        for part in self._run, self._rest, self._timeline:
            part.state(keep)
        self._count, self._place, self._gap = keep(self._count, self._place, self._gap)
        self._wait, self._filled, self._is_marked = keep(self._wait, self._filled, self._is_marked)
        self._origin, self._sum, self._held = keep(self._origin, self._sum, self._held)

    def take(self, x: "float | None") -> "float | None":
        """Return the mean of a block of steady running, once it is known to be one."""
        self.overdue = 0
        if x is None:
            self._gap = min(self._gap + 1, MOST_TIME)
            return None
        if self._gap:
            self._cross_gap()
        self._place += 1
        if (x > self.line) == self._is_high:
            return self._take_running(x)
        if self._run.length:
            self._run.end()
            self._begin()
        self._go_on_resting()
        return None

    def resume(self) -> None:
        self._gap = MOST_TIME

    def readings_since(self, lag: int) -> int:
        """Return those since the first of the latest `lag` values began."""
        return self._place - self._timeline.place_of(self._count - lag, self._block)

    def usual_level(self) -> float:
        """Return one on the side of the line that an overdue machine should have gone to."""
        return self._level if self._rest.length else 2 * self.line - self._level

    def in_units(self, level: float) -> float:
        return level

    def _begin(self) -> None:
        self._wait, self._is_marked = self._surge, False
        self._filled = self._origin = self._sum = 0
        self._held: Any = None

    def _take_running(self, x: float) -> "float | None":
        if self._run.grows_too_long():
            self.overdue = self._run.length
            return None
        if self._rest.length and self._run.length <= self._surge:  # the start may yet fail
            self._go_on_resting()
        elif self._rest.length:
            self._rest.end()
        if not self._wait:
            return self._add(x)
        self._wait -= 1
        return None

    def _go_on_resting(self) -> None:
        if self._rest.grows_too_long():
            self.overdue = self._rest.length

    def _cross_gap(self) -> None:
        if self._gap > self._surge // 2 + 1:  # it may have started again meanwhile
            self._begin()
        self._run.cross(self._gap)
        self._rest.cross(self._gap)
        self._gap = 0

    def _add(self, x: float) -> "float | None":
        if not self._filled:
            self._origin, self._sum = x, 0
        self._sum += x - self._origin
        self._filled = (self._filled + 1) % self._block
        if self._filled:
            return None
        mean = self._origin + self._sum / self._block
        if self._delay:
            mean, self._held = self._held, mean
        if mean is not None:
            self._count_value()
        return mean

    def _count_value(self) -> None:
        if not self._is_marked:
            self._timeline.mark(self._count, self._place - self._delay - self._block)
            self._is_marked = True
        self._count += 1
