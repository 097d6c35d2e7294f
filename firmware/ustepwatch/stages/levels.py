"""The level on each side of a change. The later one is followed until it has settled."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SHORTEST_WINDOW = 4
_SETTLED = 20  # times slower than at its steepest


class Levels:
    def reset(self) -> None:
        self.before = self.after = self._steepest = self._sum = 0.0
        self._window = self._windows = self._count = 0
        self.settled = True

    def state(self, keep: "Any") -> None:
        self.before, self.after, self.settled = keep(self.before, self.after, self.settled)
        self._steepest, self._sum = keep(self._steepest, self._sum)
        self._window, self._windows, self._count = keep(self._window, self._windows, self._count)

    def start(self, before: float, shift: float, lag: int) -> None:
        self.before, self.after = before, before + shift
        self.settled = False
        self._steepest = shift / lag  # a reading; its sign is the change's
        self._window = max(_SHORTEST_WINDOW, 2 * lag)
        self._windows = self._count = 0
        self._sum = 0.0

    def take(self, x: float) -> None:
        """Call it until `settled`."""
        self._sum += x - self.after
        self._count += 1
        if self._count < self._window:
            return
        move = self._sum / self._window
        pace = move / self._window / self._steepest if self._steepest else 0
        if pace > 1:
            self._steepest *= pace
        # The first window replaces an estimate from few readings, so it shows nothing of the pace.
        self.settled = bool(self._windows and pace * _SETTLED < 1)
        # A level that is on its way back already is told by how far it went.
        # After a plain step, both windows show the same level.
        if not (self.settled and pace < 0 and 4 * abs(move) > abs(self.after - self.before)):
            self.after += move / 2 if self.settled and self._windows == 1 else move
        self._window += self._window // 2 if self._windows else 0
        self._windows += 1
        self._count, self._sum = 0, 0.0
        if self.settled:
            self._steepest = 0  # which takes no heap
