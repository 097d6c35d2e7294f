"""The level on each side of a change. The later one is followed until it has settled."""

from stepwatch.arrays import Floats

_SHORTEST_WINDOW = 4
_SETTLED = 20  # times slower than at its steepest


class Levels:
    def __init__(self, before: float, shift: float, lag: int) -> None:
        self.before, self.after = before, before + shift
        self.settled = False
        self._steepest = shift / lag
        self._window = max(_SHORTEST_WINDOW, 2 * lag)
        self._windows = 0
        self._count, self._sum = 0, 0.0

    def take(self, values: Floats) -> int:
        """Take readings until it has settled. Return how many that took."""
        taken = 0
        while taken < len(values) and not self.settled:
            part = values[taken : taken + self._window - self._count]
            self._sum += float((part - self.after).sum())
            self._count += len(part)
            taken += len(part)
            if self._count == self._window:
                self._end_window(self._sum / self._window)
        return taken

    def _end_window(self, move: float) -> None:
        pace = move / self._window / self._steepest if self._steepest else 0
        self._steepest *= max(1, pace)
        if self._windows:
            self.settled = pace < 1 / _SETTLED
            self._window += self._window // 2
        returning = self.settled and pace < 0 and abs(move) > abs(self.after - self.before) / 4
        is_step = self.settled and self._windows == 1  # so both windows show the same level
        self.after += 0 if returning else move / 2 if is_step else move
        self._windows, self._count, self._sum = self._windows + 1, 0, 0.0
