"""Learn a limit for each rung of the ladder. The firmware's learner explains the numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints
from ustepwatch._numbers import MOST_TIME
from ustepwatch.stages.rungs import (
    CALM_PERIODS,
    DEAFENED,
    FIRST_WEEK,
    RECOVERED,
    RECOVERED_PERIODS,
    REMEMBERED,
    SPAN,
    YOUNG_HASTE,
    caution,
    margin,
    to_whole_period,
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
        self._block, self._period = settings["rung_readings"], settings["learn_readings"]
        self._arl, self._is_fixed = settings["arl"], settings["fixed_scale"]
        self._lengths, self._is_short = lengths, lengths < self._period
        self._first = np.append(settings["rungs"], np.zeros(len(lengths)))[: len(lengths)]
        core_block = min(settings["drift_readings"] // 2, self._period // _WELL_MEASURED)
        self._core_block = max(core_block, self._block)
        self._sees_core = (lengths <= self._core_block) & (self._first > 0)
        self._margins = np.array([margin(self._arl, self._period, n) for n in range(len(lengths))])
        self._margins *= np.where(self._first > 0, 1, _UNRECORDED)
        self._recovers, self._calm_periods = settings["recovers"], np.zeros(len(lengths), dtype=int)
        self._typical = self._first.copy()
        spans = np.maximum(self._period, LEAST_MOVES * lengths)
        periods = (settings["experience"] - SPAN * lengths) / spans
        self._periods = periods.clip(0, REMEMBERED) * (self._first > 0)
        self._peaks, self._is_over = np.zeros(len(lengths)), np.zeros(len(lengths), dtype=bool)
        self._blocks = self._alarms = self._doubtful = 0
        self._busy = self._surplus = 0.0
        self._set_limits()

    def blocks_left(self) -> int:
        return MOST_TIME if self._is_fixed else -(-self._period // self._block) - self._blocks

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
        share = min(self._blocks * self._block / self._period, 1)
        if self._is_fixed or (share < 1 and self._alarms < _STORM):
            return False
        haste = 0.5 if share < 1 else self._busy - max(_RARE, 2 * self._period / self._arl)
        surplus = min(self._doubtful, _MOST_DOUBTFUL) - _DUE * share * self._period / self._arl
        self._surplus = min(max(self._surplus + surplus, 0), _MOST_SURPLUS)
        hastes = np.full(len(self._peaks), haste if self._alarms else 0.0)
        if self._alarms and self._recovers:
            is_young = (self._first == 0) & (self._periods < FIRST_WEEK)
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
            peaks *= [to_whole_period(self._period / n, share) for n in self._lengths[rungs]]
        typical, periods = self._typical[rungs], self._periods[rungs]
        periods *= np.where(peaks > typical, 1 - hastes, 1)
        taught = np.minimum(peaks, self.limits[rungs]) if self._recovers else peaks
        typical = np.where(typical > 0, typical, taught)
        gain = 1 / np.minimum(periods + 1, REMEMBERED)
        error = (np.log(taught) - np.log(typical)).clip(-_REACH * gain, _REACH * gain)
        rise = np.minimum(np.minimum(2 * gain, 1) * error, _MOST_RISE)
        typical *= np.exp(np.where(error > 0, rise, gain * error))
        self._typical[rungs] = np.maximum(typical, self._first[rungs])
        self._periods[rungs] = periods
        if self._recovers and share == 1:
            self._recover(rungs, peaks)
        self._periods[rungs] = np.minimum(self._periods[rungs] + share, REMEMBERED)

    def _recover(self, rungs: Ints, peaks: Floats) -> None:
        calm = (self._calm_periods[rungs] + 1) * (DEAFENED * peaks < self._typical[rungs])
        self._calm_periods[rungs] = calm % CALM_PERIODS
        is_deaf = (calm == CALM_PERIODS) & (self._typical[rungs] > self._first[rungs])
        deaf = rungs[is_deaf]
        self._typical[deaf] = np.maximum(self._first[deaf], RECOVERED * peaks[is_deaf])
        self._periods[deaf] = np.minimum(self._periods[deaf], RECOVERED_PERIODS)
        if (self._lengths[deaf] <= self._core_block).any():
            self._surplus = 0

    def _set_limits(self) -> None:
        cautions = list(map(caution, self._periods.tolist()))
        limits = (self._typical * cautions * self._margins).tolist()
        worth = (self._period / self._lengths / _FEW_MOVES).clip(_LEAST_WORTH, 1)
        borrowed = (1 / (1 + np.maximum(self._periods, 1) ** 2 * worth)).tolist()
        below = np.inf
        for rung, is_short in enumerate(self._is_short.tolist()):
            if not limits[rung]:
                limits[rung] = below * (_SLOPE if is_short else _WALK)
            elif below < np.inf:
                blended = limits[rung] * (_WALK * below / limits[rung]) ** borrowed[rung]
                limits[rung] = max(blended, _SETTLING * below if is_short else below)
            below = limits[rung]
        self.limits = np.array(limits)
