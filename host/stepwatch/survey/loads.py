"""Tell a load's starts and stops from its noise, in a log where each reading holds a while."""

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.survey.plain_steps import VISIBLE, PlainStep

_SWITCHED = 1 / 3  # of the load: a larger move is a start or a stop
_SIDE = 8  # readings, most of which must be at a level
_ORDINARY_MOVES = 5


class Load:
    def __init__(self, values: Floats, min_step: float) -> None:
        self._values, self._least = values, min_step or VISIBLE * float(np.ptp(values))
        self._moved = 1 + np.flatnonzero(np.diff(values))
        self._old, new = values[self._moved - 1], values[self._moved]
        self._moves = np.abs(new - self._old)
        self._is_leap = self._moves >= np.maximum(
            _SWITCHED * np.maximum(self._old, new), self._least
        )
        self.switches = self._find_switches()
        self._switched = np.array([step.at for step in self.switches])

    def _find_switches(self) -> list[PlainStep]:
        """Return the leaps from one level to another. The largest of close ones stands."""
        steps: dict[int, PlainStep] = {}
        for at in self._moved[self._is_leap][np.argsort(-self._moves[self._is_leap])].tolist():
            is_apart = steps.keys().isdisjoint(range(at - _SIDE // 2, at + _SIDE // 2 + 1))
            if is_apart and _SIDE <= at <= len(self._values) - _SIDE:
                before, after = self._levels(at, _SIDE)
                agrees = (after - before) * (self._values[at] - self._values[at - 1]) > 0
                if agrees and self._is_switch(before, after):
                    steps[at] = PlainStep(at, before, after)
        return sorted(steps.values())

    def changes_at(self, at: int, delay: int, shift: float) -> bool:
        """Tell whether the level changed here, as an alarm says that came `delay` readings on."""
        if abs(shift) < self._least / 2:  # an alarm's own measure of it is rough
            return False
        side = max(_SIDE, 2 * delay)
        if len(near := self._switched[np.abs(self._switched - at) < side]):
            return at in near  # or else the alarm is badly placed, and the switch will stand for it
        before, after = self._levels(max(1, at), side)
        if abs(after - before) < self._least:
            return False
        is_near = np.abs(self._old - before) <= _SWITCHED * abs(before)
        noise = self._moves[is_near & ~self._is_leap]
        is_clear = not len(noise) or abs(after - before) > _ORDINARY_MOVES * np.median(noise)
        return bool(is_clear or self._is_switch(before, after))

    def _is_switch(self, before: float, after: float) -> bool:
        return abs(after - before) >= max(_SWITCHED * max(before, after), self._least)

    def _levels(self, at: int, side: int) -> tuple[float, float]:
        before, after = self._values[max(0, at - side) : at], self._values[at : at + side]
        return float(np.sort(before)[len(before) // 2]), float(np.sort(after)[len(after) // 2])
