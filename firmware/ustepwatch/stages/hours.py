"""The table of the day. A phase is a number of readings since its first hour began."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

HOURS = 24
# Where each column of the table starts.
MOVE = 0  # the usual one, a reading
LIVELINESS = HOURS  # above or below the day's average
_TRIED = 2 * HOURS  # the moves of a day in which the hour is in doubt
_CLEARLY_BETTER = 0.5  # another hour must leave no more of the misfit, as a failure would


class Hours:
    day: int  # readings
    first: "array[float]"  # the profile's first two columns, or nothing
    table: "array[float]"

    def reset(self) -> float:
        """Return the day's average liveliness."""
        table, first = self.table, self.first
        average = sum(first[HOURS:]) / HOURS
        for at in range(3 * HOURS):
            table[at] = first[at] - average * (at >= HOURS) if at < len(first) else 0
        self._total = sum(table[:HOURS])
        self._steepest = self._swing = 0
        self._is_on_hold = False
        return average

    def state(self, keep: "Any") -> None:
        keep(self.table)
        [self._is_on_hold] = keep(self._is_on_hold)
        self._total, self._steepest, self._swing = keep(self._total, self._steepest, self._swing)

    def move(self, phase: int) -> float:
        """A day's moves add up to nothing, so that no creep ever becomes usual."""
        return self._between(MOVE, phase) - self._total / HOURS

    def liveliness(self, phase: int) -> float:
        return self._between(LIVELINESS, phase)

    def most_liveliness(self) -> float:
        return max(self.table[LIVELINESS:_TRIED])

    def moved(self, phase: int, readings: int) -> float:
        moved = 0
        while readings:
            part = min(self.day // (2 * HOURS) + 1, readings)
            moved += part * self.move(phase % self.day)
            phase += part
            readings -= part
        return moved

    def reach(self, readings: int) -> float:
        """Return the most that the usual moves add up to in so many readings."""
        if not self._swing:
            for hour in range(HOURS):
                move = abs(self.table[MOVE + hour] - self._total / HOURS)
                self._steepest = max(self._steepest, move)
                self._swing += move * self.day / HOURS / 2
        return min(self._steepest * readings, self._swing)

    def correct(self, phase: int, move: float, liveliness: float) -> None:
        if self._is_on_hold:
            return
        self._add(MOVE, phase, move)
        self._add(LIVELINESS, phase, liveliness)
        self._total += move
        self._steepest = self._swing = 0

    def begin_trial(self, is_first: bool) -> None:
        """The first day's moves are held against the profile's, and a later day's teach nothing."""
        self._is_on_hold = not is_first
        for hour in range(HOURS):
            self.table[_TRIED + hour] = 0

    def try_move(self, phase: int, move: float) -> None:
        self._add(_TRIED, phase, move * HOURS / self.day)

    def end_trial(self, is_judged: bool) -> int:
        """Return the readings by which the true phase is ahead, if the day's moves show that."""
        ahead = self._hours_ahead() if is_judged else 0
        if ahead and not self._is_on_hold:  # what was learnt at the wrong hours is undone
            self._total = self._steepest = self._swing = 0
            for hour in range(HOURS):
                self.table[MOVE + hour] = self.first[MOVE + hour]
                self._total += self.first[MOVE + hour]
        self._is_on_hold = False
        return ahead * self.day // HOURS

    def _hours_ahead(self) -> int:
        best = 0
        for ahead in range(1, HOURS):
            if self._misfit(ahead) < self._misfit(best):
                best = ahead
        return best if self._misfit(best) < _CLEARLY_BETTER * self._misfit(0) else 0

    def _misfit(self, ahead: int) -> float:
        misfit = 0
        for hour in range(HOURS):
            miss = self._known((hour + ahead) % HOURS) - self.table[_TRIED + hour]
            misfit += miss * miss
        return misfit

    def _known(self, hour: int) -> float:
        return (self.table if self._is_on_hold else self.first)[MOVE + hour]

    def _between(self, column: int, phase: int) -> float:
        hour = phase * HOURS // self.day
        first = self.table[column + hour]
        rise = self.table[column + (hour + 1) % HOURS] - first
        return first + rise * (phase * HOURS % self.day / self.day)

    def _add(self, column: int, phase: int, amount: float) -> None:
        hour = phase * HOURS // self.day
        later = phase * HOURS % self.day / self.day * amount
        self.table[column + hour] += amount - later
        self.table[column + (hour + 1) % HOURS] += later
