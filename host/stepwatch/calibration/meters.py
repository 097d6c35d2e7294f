"""Measure a running total: how it may fall, and how long it flows without a rest."""

import math
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.calibration.cycles import block_means
from stepwatch.errors import StepwatchError
from stepwatch.stages.filters import run_lengths, whole_runs
from ustepwatch._numbers import MOST_TIME
from ustepwatch.stages.leak import OVERLOOKED

_MOST_FALLS = 0.02  # of a total's moves: wraps and restarts
_RISES_A_FALL = 8  # or more, as when an hourly total starts again each day
_TREND_READINGS, _TREND_STEPS, _MOSTLY_UP = 16, 3, 3  # over so long, clear rises outnumber falls
_FLICKER_STEPS = 9.5  # whatever a last digit can do
_SLIP_MARGIN = 2  # over the recording's own small falls, where its digits are finer than those
_DROPOUT_S, _LEAST_DROPOUT = 3600, 16

_LEAST_IDLE = 0.2  # of its readings
_BURSTY = 3  # times the variance of counts that come at random
_PARTS = 4  # each part of the recording has a rest longer than random counts would leave
_BEYOND_CHANCE = 2  # by so many mean gaps

_SURE_RESTS = 5  # the recording has so many of a length, for it to be counted on
_REST_MARGIN = 2  # and the longest rest that is watched is this much shorter
_LENGTHS = 7  # of rest, each half the next
_BUSIER = 1.5  # on a busy or cold day, rests may be so many times shorter than recorded
_MOST_LEAP = 3  # from one length's limit to the next
_TAIL_SPELLS = 8  # the longest, from which rarer ones are judged
_SPELL_MARGIN = 1.5  # over the longest spell
_LEAK_ALREADY = 5  # times the third longest spell: the recording itself has a leak


def total_settings(values: Floats, rate_hz: float | None) -> dict[str, Any]:
    """Return the settings of a Total, or refuse readings that are none."""
    moves = np.diff(values)
    step = float(np.abs(moves[moves != 0]).min()) if moves.any() else 0
    rises, falls = moves[moves > 0], -moves[moves < 0]
    restarts = 2 + max(_MOST_FALLS * len(moves), len(rises) / _RISES_A_FALL)
    if len(falls) > restarts and not _climbs(values, step):
        raise StepwatchError(
            f"--watch counter is for a running total, and these readings fall {len(falls):,} "
            "times: leave it out if they are a rate already"
        )
    slips = falls[falls <= np.median(rises)] if len(rises) else falls[:0]
    flicker = max(_FLICKER_STEPS * step, _SLIP_MARGIN * slips.max(initial=0))
    dropout = max(_LEAST_DROPOUT, round(_DROPOUT_S * (rate_hz or 0)))
    return {"flicker": float(f"{flicker:.3g}"), "dropout_readings": dropout}


def _climbs(values: Floats, step: float) -> bool:
    moves = values[_TREND_READINGS:] - values[:-_TREND_READINGS]
    clear = moves[np.abs(moves) > _TREND_STEPS * step]
    return bool(np.sum(clear > 0) > _MOSTLY_UP * (1 + np.sum(clear < 0)))


def leak_settings(gains: Floats, arl: float) -> dict[str, Any] | None:
    """For a meter that is used in bursts, return how long it may go without each length of rest."""
    unknown = run_lengths(np.isnan(gains))
    gains = gains[(unknown == 0) | (unknown > OVERLOOKED)]
    is_known = ~np.isnan(gains)
    flows = np.flatnonzero(gains > 0)
    if np.count_nonzero(np.diff(flows) > 1) < _SURE_RESTS or not _is_bursty(gains[is_known]):
        return None
    longest = np.sort(whole_runs(gains[is_known] == 0))[-_SURE_RESTS:][0] / _REST_MARGIN
    rests = sorted({max(1, round(longest / 2**halvings)) for halvings in range(_LENGTHS)})
    reach = arl / len(gains)
    limits = np.array([_busy_limit(flows, _BUSIER * rest, reach) for rest in rests])
    # A spell without short rests has no long ones either, so its limit need be no longer.
    limits = np.minimum.accumulate(limits[::-1])[::-1].clip(max(2, longest / 2), MOST_TIME)
    # Where limits leap, the rests are all alike, as a boiler's are. A cold day takes them all.
    limits[:-1] = np.maximum(limits[:-1], limits[1:] / _MOST_LEAP)
    return {"above": 0, "rest_readings": rests, "flow_readings": list(map(math.ceil, limits))}


def _is_bursty(gains: Floats) -> bool:
    """Tell use from counts that come at random: by its bursts, or on a coarse meter its nights."""
    if np.mean(gains == 0) < _LEAST_IDLE:
        return False
    sums = 8 * block_means(gains / np.quantile(gains[gains > 0], 0.05), 8)
    if len(sums) > 1 and np.mean(np.diff(sums) ** 2) / 2 >= _BURSTY * sums.mean():
        return True
    return all(map(_has_long_rests, np.array_split(gains, _PARTS)))


def _has_long_rests(gains: Floats) -> bool:
    if not len(rests := whole_runs(gains == 0)):
        return False
    mean_gap = np.median(rests) / math.log(2)
    return bool(rests.max() > (math.log(len(rests)) + _BEYOND_CHANCE) * mean_gap)


def _busy_limit(flows: Ints, rest: float, reach: float) -> float:
    """For a rest of no whole number of readings, go between its neighbours."""
    return math.sqrt(_limit(flows, math.floor(rest), reach) * _limit(flows, math.ceil(rest), reach))


def _limit(flows: Ints, rest: int, reach: float) -> float:
    """Return the length that one spell passes in `reach` times the recording."""
    ends = np.diff(flows) > rest
    spells = np.sort(flows[np.r_[ends, True]] - flows[np.r_[True, ends]] + 1)[::-1]
    if len(spells) > 3:
        spells = spells[spells <= _LEAK_ALREADY * (spells[2] + rest)]
    tail = spells[: _TAIL_SPELLS + 1]
    count = max(1, len(tail) - 1)
    # Spells end at random, so the tail is exponential. This is its forecast from so few. A spell
    # grows by up to a rest at a time, which bounds the scale where they all chance to be alike.
    excess = max(float(np.sum(tail - tail[-1])), count * rest / 2)
    rare = tail[-1] + excess * (max(1, count * reach) ** (1 / count) - 1)
    return float(max(rare, _SPELL_MARGIN * tail[0]))
