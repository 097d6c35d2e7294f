"""The table of the day. A phase is a number of readings since its first hour began."""

from collections.abc import Mapping
from typing import Any

import numpy as np

HOURS = 24
_CLEARLY_BETTER = 0.5


class Hours:
    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._day = settings["day_readings"]
        moves, surprises = (
            np.array(settings[name] or np.zeros(HOURS)) * HOURS / self._day
            for name in ("day_moves", "day_surprises")
        )
        self.first_liveliness = float(np.sqrt(surprises).mean())
        self.moves: list[float] = moves.tolist()
        self.liveliness: list[float] = (np.sqrt(surprises) - self.first_liveliness).tolist()
        self._tried = [0.0] * HOURS
        self._first = moves
        self._total = float(moves.sum())

    def __copy__(self) -> "Hours":
        twin = object.__new__(Hours)
        vars(twin).update({k: v[:] if isinstance(v, list) else v for k, v in vars(self).items()})
        return twin

    def at(self, phase: int) -> tuple[float, float]:
        """Return the usual move a reading, and how much livelier than average it is."""
        hour, later, share = self._place(phase)
        move = self.moves[hour] + (self.moves[later] - self.moves[hour]) * share
        lively = self.liveliness[hour] + (self.liveliness[later] - self.liveliness[hour]) * share
        return move - self._total / HOURS, lively

    def moved(self, phase: int, readings: int) -> float:
        part, end = self._day // (2 * HOURS) + 1, phase + readings
        starts = range(phase, end, part)
        return sum(min(part, end - start) * self.at(start % self._day)[0] for start in starts)

    def extremes(self) -> tuple[float, float]:
        """Return the steepest usual move, and how far they carry the level in a day."""
        moves = [abs(move - self._total / HOURS) for move in self.moves]
        return max(moves), sum(moves) * self._day / HOURS / 2

    def reach(self, readings: int) -> float:
        steepest, swing = self.extremes()
        return min(steepest * readings, swing)

    def correct(self, phase: int, move: float, liveliness: float) -> None:
        self._add(self.moves, phase, move)
        self._add(self.liveliness, phase, liveliness)
        self._total += move

    def try_move(self, phase: int, move: float) -> None:
        self._add(self._tried, phase, move * HOURS / self._day)

    def end_trial(self) -> int:
        turned = np.array([np.roll(self._first, -ahead) for ahead in range(HOURS)])
        misfits = ((turned - self._tried) ** 2).sum(axis=1)
        if not misfits.min() < _CLEARLY_BETTER * misfits[0]:
            return 0
        self.moves, self._total = self._first.tolist(), float(self._first.sum())
        return int(misfits.argmin()) * self._day // HOURS

    def _place(self, phase: int) -> tuple[int, int, float]:
        hour, rest = divmod(phase * HOURS, self._day)
        return hour, (hour + 1) % HOURS, rest / self._day

    def _add(self, column: list[float], phase: int, amount: float) -> None:
        hour, later, share = self._place(phase)
        column[hour] += amount - amount * share
        column[later] += amount * share
