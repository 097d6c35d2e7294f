"""Go on learning how far sums of 1, 2, 4, ... readings ordinarily stray."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.earlier.sure_limits import SureLimits
from ustepwatch.earlier.periods import margin, octaves_learnt, period_readings

_AVERAGED = 10
_REACH = 0.3
_RARE = 0.25
_STORM = 16
_BATCH = 1 << 16


class Scale:
    def __init__(self, settings: Mapping[str, Any], limits: SureLimits) -> None:
        self._limits = limits
        self._longest, self._arl = settings["learn_readings"], settings["arl"]
        self._follows_day = bool(settings["day_readings"])
        self._age = settings["experience"]
        octaves = octaves_learnt(len(settings["noise"]), self._longest)
        self._sizes, self._floors = limits.sizes[:octaves], limits.floors[:octaves]
        self._threshold = 0 if settings["peaks"] else settings["threshold"]
        self._typical = (
            0.85 * self._gaussian()
            if self._threshold
            else settings["peaks"][:octaves] * self._sizes
        )
        self._busy = 0.0
        self._begin_period()

    def take(self, residuals: Floats) -> None:
        """Take no more than are `left` in this period."""
        self.left -= len(residuals)
        self._waiting.append(residuals)
        if not self.left or self._left_when_summed - self.left > _BATCH:
            self._sum_waiting()

    def note_alarm(self) -> None:
        self._alarms += 1

    def learn(self) -> None:
        """Call it once none are `left`."""
        length = period_readings(self._age, self._longest)
        excess = self._busy - _RARE
        days = max(length / self._longest, min(1, self._alarms / _STORM))
        self._busy += (bool(self._alarms) - self._busy) * days * _RARE
        if excess > -0.001 or not self._alarms:
            self._age = min(self._age + length, _AVERAGED * self._longest)
            gain = length / self._age
            reach = _REACH * _AVERAGED * gain
            peaks = np.minimum(self._peaks, self._limits.values[: len(self._peaks)])
            most = reach * (1 + 6 * max(0, excess))
            ratios = np.clip(peaks / self._typical, np.exp(-reach), np.exp(most))
            typical = self._typical * ratios ** np.where(ratios > 1, min(1, 2 * gain), gain)
            self._typical = np.maximum(typical, self._floors / self._margin())
        self._begin_period()

    def _begin_period(self) -> None:
        self.left = self._left_when_summed = period_readings(self._age, self._longest)
        self._alarms = 0
        self._waiting: list[Floats] = []
        self._peaks, self._halves = np.zeros((2, len(self._sizes)))
        self._counts = [0] * len(self._sizes)
        growth = self._margin() * self._typical / self._floors
        if self._threshold:
            growth = np.minimum(growth, np.minimum(1e6, self._typical / self._gaussian()) ** 3)
        self._limits.grow(np.maximum(1, growth))

    def _sum_waiting(self) -> None:
        blocks = np.concatenate(self._waiting)
        self._waiting, self._left_when_summed = [], self.left
        self._peaks[0] = np.abs(blocks).max(initial=self._peaks[0])
        for octave in range(1, len(self._sizes)):
            if not len(blocks):
                break
            sums = blocks + np.append(self._halves[octave], blocks[:-1])
            self._halves[octave] = blocks[-1]
            self._peaks[octave] = np.abs(sums).max(initial=self._peaks[octave])
            blocks = sums[1 - self._counts[octave] % 2 :: 2]
            self._counts[octave] += len(sums)

    def _margin(self) -> float:
        return margin(self._arl, self._age, self._longest, self._follows_day)

    def _gaussian(self) -> Floats:
        sums = np.maximum(2, period_readings(self._age, self._longest) // self._sizes)
        return self._floors * np.sqrt(2 * np.log(2 * sums)) / self._threshold
