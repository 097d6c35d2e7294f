"""Learn a limit for each rung of the ladder. The firmware's learner explains the numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints
from ustepwatch._settings import MOST_TIME
from ustepwatch.stages.rungs import (
    CALM_LESSONS,
    DEAFENED,
    FIRST_WEEK,
    MEMORY,
    RECOVERED,
    RECOVERED_LESSONS,
    SPAN,
    YOUNG_HASTE,
    caution,
    margin,
    to_whole_lesson,
)

LEAST_MOVES = 2
_REACH = 6
_MOST_RISE = 1.1
_FEW_MOVES = 32
_LEAST_WORTH = 0.25
_UNRECORDED = 1.4
_WALK = 1.4
_SLOPE = 2
_SETTLING = 0.45
_RARE = 0.25
_STORM = 16
_RUNG_ALARM = 4
_WELL_MEASURED = 64
_CHANCE = 1.25
_STEEP = 3
_MOST_MARGIN = 2
_CLEAR = 2
_MOST_DOUBTFUL = 2
_DUE = 1.25
_ALLOWANCE = 3
_WARIER = 1.3
_MOST_SURPLUS = 12


class Learner:
    def __init__(self, settings: Mapping[str, Any], lengths: Ints) -> None:
        self._block, self._lesson = settings["rung_readings"], settings["learn_readings"]
        self._arl, self._is_fixed = settings["arl"], settings["fixed_scale"]
        self._lengths, self._is_short = lengths, lengths < self._lesson
        self._first = np.append(settings["rungs"], np.zeros(len(lengths)))[: len(lengths)]
        core_block = min(settings["drift_readings"] // 2, self._lesson // _WELL_MEASURED)
        self._core_block = max(core_block, self._block)
        self._sees_core = (lengths <= self._core_block) & (self._first > 0)
        self._margins = np.array([margin(self._arl, self._lesson, n) for n in range(len(lengths))])
        self._margins *= np.where(self._first > 0, 1, _UNRECORDED)
        self._recovers, self._calm_lessons = settings["recovers"], np.zeros(len(lengths), dtype=int)
        self._typical = self._first.copy()
        spans = np.maximum(self._lesson, LEAST_MOVES * lengths)
        lessons = (settings["experience"] - SPAN * lengths) / spans
        self._lessons = lessons.clip(0, MEMORY) * (self._first > 0)
        self._peaks, self._is_over = np.zeros(len(lengths)), np.zeros(len(lengths), dtype=bool)
        self._blocks = self._alarms = self._doubtful = 0
        self._busy = self._surplus = 0.0
        self._set_limits()

    def blocks_left(self) -> int:
        return MOST_TIME if self._is_fixed else -(-self._lesson // self._block) - self._blocks

    def take(self, moves: dict[int, Floats], blocks: int) -> bool:
        """Tell whether the limits moved."""
        for rung, weighed in moves.items():
            at = int(np.abs(weighed).argmax())
            if abs(weighed[at]) > abs(self._peaks[rung]):
                self._peaks[rung], self._is_over[rung], weighed = weighed[at], False, weighed[at:]
            if peak := self._peaks[rung]:
                self._is_over[rung] |= (weighed / peak < 0.5).any()
        self._blocks += blocks
        return self._end_if_due()

    def note_alarm(self) -> None:
        self._alarms += _RUNG_ALARM

    def note_step(self, score: float) -> bool:
        self._alarms += 1
        self._doubtful += score > 0 and (score < _CLEAR or self._busy > _RARE)
        return self._end_if_due()

    def core_size(self, season: float) -> float:
        return self._growth(season) * _WARIER ** max(self._surplus - _ALLOWANCE, 0)

    def _growth(self, season: float) -> float:
        growth = (self._typical[self._sees_core] / self._first[self._sees_core]).max(initial=0)
        growth *= season
        if growth <= _CHANCE:
            return 1
        return float(min(min(growth / _CHANCE, 1e6) ** _STEEP, _MOST_MARGIN * growth))

    def _end_if_due(self) -> bool:
        share = min(self._blocks * self._block / self._lesson, 1)
        if self._is_fixed or (share < 1 and self._alarms < _STORM):
            return False
        haste = 0.5 if share < 1 else self._busy - max(_RARE, 2 * self._lesson / self._arl)
        surplus = min(self._doubtful, _MOST_DOUBTFUL) - _DUE * share * self._lesson / self._arl
        self._surplus = min(max(self._surplus + surplus, 0), _MOST_SURPLUS)
        hastes = np.full(len(self._peaks), haste if self._alarms else 0.0)
        if self._alarms and self._recovers:
            is_young = (self._first == 0) & (self._lessons < FIRST_WEEK)
            hastes[is_young] = max(haste, YOUNG_HASTE)
        rungs = np.flatnonzero((hastes > -0.001) & self._is_over)
        self._learn(rungs, share, np.maximum(hastes[rungs], 0))
        is_over = self._is_over | (hastes <= -0.001)
        self._peaks[is_over] = self._is_over[is_over] = 0
        self._busy += (bool(self._alarms) - self._busy) * _RARE
        self._blocks = self._alarms = self._doubtful = 0
        self._set_limits()
        return True

    def _learn(self, rungs: Ints, share: float, hastes: Floats) -> None:
        peaks = np.abs(self._peaks[rungs])
        if share < 1:
            peaks *= [to_whole_lesson(self._lesson / n, share) for n in self._lengths[rungs]]
        typical, lessons = self._typical[rungs], self._lessons[rungs]
        lessons *= np.where(peaks > typical, 1 - hastes, 1)
        taught = np.minimum(peaks, self.limits[rungs]) if self._recovers else peaks
        typical = np.where(typical > 0, typical, taught)
        gain = 1 / np.minimum(lessons + 1, MEMORY)
        error = (np.log(taught) - np.log(typical)).clip(-_REACH * gain, _REACH * gain)
        rise = np.minimum(np.minimum(2 * gain, 1) * error, _MOST_RISE)
        typical *= np.exp(np.where(error > 0, rise, gain * error))
        self._typical[rungs] = np.maximum(typical, self._first[rungs])
        self._lessons[rungs] = lessons
        if self._recovers and share == 1:
            self._recover(rungs, peaks)
        self._lessons[rungs] = np.minimum(self._lessons[rungs] + share, MEMORY)

    def _recover(self, rungs: Ints, peaks: Floats) -> None:
        calm = (self._calm_lessons[rungs] + 1) * (DEAFENED * peaks < self._typical[rungs])
        self._calm_lessons[rungs] = calm % CALM_LESSONS
        is_deaf = (calm == CALM_LESSONS) & (self._typical[rungs] > self._first[rungs])
        deaf = rungs[is_deaf]
        self._typical[deaf] = np.maximum(self._first[deaf], RECOVERED * peaks[is_deaf])
        self._lessons[deaf] = np.minimum(self._lessons[deaf], RECOVERED_LESSONS)
        if (self._lengths[deaf] <= self._core_block).any():
            self._surplus = 0

    def _set_limits(self) -> None:
        cautions = list(map(caution, self._lessons.tolist()))
        limits = (self._typical * cautions * self._margins).tolist()
        worth = (self._lesson / self._lengths / _FEW_MOVES).clip(_LEAST_WORTH, 1)
        borrowed = (1 / (1 + np.maximum(self._lessons, 1) ** 2 * worth)).tolist()
        below = np.inf
        for rung, is_short in enumerate(self._is_short.tolist()):
            if not limits[rung]:
                limits[rung] = below * (_SLOPE if is_short else _WALK)
            elif below < np.inf:
                blended = limits[rung] * (_WALK * below / limits[rung]) ** borrowed[rung]
                limits[rung] = max(blended, _SETTLING * below if is_short else below)
            below = limits[rung]
        self.limits = np.array(limits)
