"""Learn a limit for each rung of the ladder.

A rung has a typical peak of a period, which is a day. Its limit is a margin above that. A young
rung is cautious, and borrows from the one below it.
"""

from math import exp, log

from .._numbers import INFINITY
from .rungs import (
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
    rung_block,
    to_whole_period,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

# A row of the table for each rung.
_PEAK = 0  # of this period, with its sign
_IS_OVER = 1  # a later move was under half of it. Until then it may be a creep, and teaches nothing
_TYPICAL = 2
_PERIODS = 3  # behind that
FIRST = 4  # the typical peak in the recording, or 0 if that was too short. It is the least
ROW = 5

LEAST_MOVES = 2  # of a period
_REACH = 6  # times the gain: the furthest that a peak counts from the typical one, as a logarithm
_MOST_RISE = 1.1  # in one period, likewise
_FEW_MOVES = 32
_LEAST_WORTH = 0.25
_UNRECORDED = 1.4  # a rung that only the board has learnt has never met the moves that were alarms
_STUDIED = 1.25  # nor has a study of a few hundred readings shown which peaks recur
_WALK = 1.4  # how much further a random walk strays in twice the time
_SLOPE = 2  # and a slope
_SETTLING = 0.45  # under a period, no limit is less than this share of the one below it
_RARE = 0.25  # of recent periods may have alarms that are taken for real events
_STORM = 16  # alarms of the paper's detector end a period early
_RUNG_ALARM = 4  # one of the ladder's own counts as so many
WELL_MEASURED = 64  # blocks in a period
_CHANCE = 1.25  # a typical peak strays this far on unchanged noise
_STEEP = 3  # past that, the noise is no longer Gaussian and needs more of a margin,
_MOST_MARGIN = 2  # up to this
# The paper's detector trusts the noise to be Gaussian, so its alarms are held to account too.
_CLEAR = 2  # a lower score is doubtful
_MOST_DOUBTFUL = 2  # alarms of one period count
_DUE = 1.25  # times those asked for are written off
_ALLOWANCE = 3  # chance may give so many more
_WARIER = 1.3  # each beyond that raises its limits by this
_MOST_SURPLUS = 12


class Learner:
    block: int  # readings
    period: int  # likewise
    experience: int  # likewise
    arl: float
    is_fixed: bool
    recovers: bool
    core_block: int  # rungs with blocks up to this long see what the paper's detector does
    recorded: int  # rungs that have a first typical peak
    table: "array[float]"
    limits: "array[float]"
    calm_periods: bytearray  # in a row, for each rung

    def reset(self) -> None:
        table = self.table
        self._blocks = self._alarms = self._doubtful = 0
        self._surplus = 0  # doubtful alarms of the paper's detector, beyond those asked for
        self._busy = 0  # the share of recent periods that had alarms
        self.is_misled = False  # a first typical peak has proved far too high
        for rung in range(len(self.limits)):
            row = ROW * rung
            table[row + _PEAK] = table[row + _IS_OVER] = self.calm_periods[rung] = 0
            table[row + _TYPICAL] = table[row + FIRST]
            table[row + _PERIODS] = self._first_periods(rung) if table[row + FIRST] else 0
        self._set_limits()

    def state(self, keep: "Any") -> None:
        keep(self.table)
        self._blocks, self._alarms = keep(self._blocks, self._alarms)
        self._doubtful, self._surplus = keep(self._doubtful, self._surplus)
        self._busy, self.experience = keep(self._busy, self.experience)
        if self.recovers:
            self.calm_periods = bytearray(keep(*self.calm_periods))
            [self.is_misled] = keep(self.is_misled)
        self._set_limits()

    def take(self, rung: int, move: float) -> None:
        table, row = self.table, ROW * rung
        peak = table[row + _PEAK]
        if abs(move) > abs(peak):
            table[row + _PEAK], table[row + _IS_OVER] = move, 0
        elif peak and move / peak < 0.5:
            table[row + _IS_OVER] = 1

    def note_alarm(self) -> None:
        self._alarms += _RUNG_ALARM

    def note_step(self, score: float) -> bool:
        """Take that of an alarm of the paper's detector, or 0. Tell whether the limits moved."""
        self._alarms += 1
        self._doubtful += score > 0 and (score < _CLEAR or self._busy > _RARE)
        return self._end_if_due()

    def count_block(self) -> bool:
        """Tell whether the limits moved."""
        self._blocks += 1
        return self._end_if_due()

    def end_study(self) -> None:
        """What it has learnt so far counts as a recording's."""
        if self._blocks * self.block > self.period / 2 or not self.table[_TYPICAL]:
            self._alarms = 0
            for row in range(0, len(self.table), ROW):
                self.table[row + _IS_OVER] = self.table[row + _PEAK] != 0
            self._end_period(self._blocks * self.block / self.period)
        for row in range(0, len(self.table), ROW):
            self.table[row + _TYPICAL] *= _STUDIED
            self.table[row + FIRST] = self.table[row + _TYPICAL]
        self.experience = round(self.table[_PERIODS] * self.period) + SPAN * self.block
        self._set_limits()

    def scale(self) -> float:
        """Return the lowest rung's limit as a multiple of its first."""
        first = self.table[FIRST] * caution(self._first_periods(0))
        return self.limits[0] / first / margin(self.arl, self.period, 0) if first else 1

    def core_size(self, season: float) -> float:
        """Return the factor for the limits of the paper's detector."""
        return self._growth(season) * _WARIER ** max(self._surplus - _ALLOWANCE, 0)

    def _growth(self, season: float) -> float:
        growth, rung = 0, 0
        while self._sees_core(rung):
            if first := self.table[ROW * rung + FIRST]:
                growth = max(self.table[ROW * rung + _TYPICAL] / first, growth)
            rung += 1
        growth *= season
        if growth <= _CHANCE:
            return 1
        return min(min(growth / _CHANCE, 1e6) ** _STEEP, _MOST_MARGIN * growth)

    def _first_periods(self, rung: int) -> float:
        block = rung_block(self.block, rung)
        periods = (self.experience - SPAN * block) / max(self.period, LEAST_MOVES * block)
        return min(max(periods, 0), REMEMBERED)

    def _end_if_due(self) -> bool:
        share = self._blocks * self.block / self.period
        if self.is_fixed or (share < 1 and self._alarms < _STORM):
            return False
        self._end_period(min(share, 1))
        return True

    def _end_period(self, share: float) -> None:
        """Rare alarms are real events, and teach nothing. What keeps recurring becomes normal."""
        haste = 0.5 if share < 1 else self._busy - max(_RARE, 2 * self.period / self.arl)
        self._count_surplus(share)
        for rung in range(len(self.limits)):
            self._end_rung(rung, share, haste if self._alarms else 0)
        self._busy += ((1 if self._alarms else 0) - self._busy) * _RARE
        self._blocks = self._alarms = self._doubtful = 0
        self._set_limits()

    def _count_surplus(self, share: float) -> None:
        surplus = min(self._doubtful, _MOST_DOUBTFUL) - _DUE * share * self.period / self.arl
        self._surplus = min(max(self._surplus + surplus, 0), _MOST_SURPLUS)

    def _end_rung(self, rung: int, share: float, haste: float) -> None:
        if self._alarms and self._is_young(rung):
            haste = max(haste, YOUNG_HASTE)
        if haste > -0.001:  # which rounding must not decide
            if not self.table[ROW * rung + _IS_OVER]:
                return  # its period goes on
            self._learn(rung, share, haste if haste > 0 else 0)
        self.table[ROW * rung + _PEAK] = self.table[ROW * rung + _IS_OVER] = 0

    def _is_young(self, rung: int) -> bool:
        """Without this only storms teach soon, and the faster it is read, the more it has."""
        is_unrecorded = self.recovers and rung >= self.recorded
        return is_unrecorded and self.table[ROW * rung + _PERIODS] < FIRST_WEEK

    def _sees_core(self, rung: int) -> bool:
        return rung < 2 or rung_block(self.block, rung) <= self.core_block

    def _is_deafened(self, rung: int, peak: float) -> bool:
        is_calm = DEAFENED * peak < self.table[ROW * rung + _TYPICAL]
        calm_periods = self.calm_periods[rung] + 1 if is_calm else 0
        self.calm_periods[rung] = calm_periods % CALM_PERIODS
        return calm_periods == CALM_PERIODS

    def _recover(self, rung: int, peak: float) -> None:
        """Unlearn what no period bears out."""
        table, row = self.table, ROW * rung
        self.is_misled |= DEAFENED * peak < table[row + FIRST]
        if table[row + _TYPICAL] > table[row + FIRST]:
            table[row + _TYPICAL] = max(RECOVERED * peak, table[row + FIRST])
            table[row + _PERIODS] = min(table[row + _PERIODS], RECOVERED_PERIODS)
            self._surplus = 0 if self._sees_core(rung) else self._surplus

    def _learn(self, rung: int, share: float, haste: float) -> None:
        row = ROW * rung
        peak = self._whole_peak(rung, share)
        if peak > self.table[row + _TYPICAL]:
            self.table[row + _PERIODS] *= 1 - haste
        self._follow(rung, peak)
        if self.recovers and share == 1 and self._is_deafened(rung, peak):
            self._recover(rung, peak)
        self.table[row + _PERIODS] = min(self.table[row + _PERIODS] + share, REMEMBERED)

    def _whole_peak(self, rung: int, share: float) -> float:
        peak = abs(self.table[ROW * rung + _PEAK])
        if share < 1:
            moves = self.period / rung_block(self.block, rung)
            peak *= to_whole_period(moves, share)
        return peak

    def _follow(self, rung: int, peak: float) -> None:
        if self.recovers:  # what lay beyond was an alarm, and may be of any size
            peak = min(peak, self.limits[rung])
        self._move_typical(ROW * rung, peak)

    def _move_typical(self, row: int, peak: float) -> None:
        if typical := self.table[row + _TYPICAL]:
            gain = 1 / min(self.table[row + _PERIODS] + 1, REMEMBERED)
            peak = typical * _pull(log(peak) - log(typical), gain)
        self.table[row + _TYPICAL] = max(self.table[row + FIRST], peak)

    def _set_limits(self) -> None:
        below = INFINITY
        for rung in range(len(self.limits)):
            self.limits[rung] = below = self._limit_of(rung, below)

    def _limit_of(self, rung: int, below: float) -> float:
        is_short = rung_block(self.block, rung) < self.period
        own = self._own_limit(ROW * rung)
        if not own:
            return below * (_SLOPE if is_short else _WALK)
        if below < INFINITY:
            own *= (_WALK * below / own) ** self._borrowed(rung)
            own = max(_SETTLING * below if is_short else below, own)
        return own

    def _own_limit(self, row: int) -> float:
        limit = self.table[row + _TYPICAL] * caution(self.table[row + _PERIODS])
        limit *= 1 if row < ROW * self.recorded else _UNRECORDED
        return limit * margin(self.arl, self.period, row // ROW)

    def _borrowed(self, rung: int) -> float:
        """A period of few moves tells little."""
        worth = min(self.period / rung_block(self.block, rung) / _FEW_MOVES, 1)
        return 1 / (1 + max(self.table[ROW * rung + _PERIODS], 1) ** 2 * max(worth, _LEAST_WORTH))


def _pull(error: float, gain: float) -> float:
    """Return the factor by which a peak moves the typical one, from which it lies by `error`."""
    error = max(min(_REACH * gain, error), -_REACH * gain)
    # Up twice as fast as down, so that a calm spell leaves it cautious.
    return exp(min(min(2 * gain, 1) * error, _MOST_RISE) if error > 0 else gain * error)
