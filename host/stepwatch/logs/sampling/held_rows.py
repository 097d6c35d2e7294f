"""Notice a log that has a row only when its reading changes, and put back the rest."""

from typing import NamedTuple

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask
from stepwatch.logs.columns import SAMPLE_ROWS

MOST_FILLED = 5_000_000
_LEAST_MOVES = 3
_LEAST_HELD = 10  # readings of a state, so that it is not taken for a spike
_ALIKE = 1.5  # times the shortest wait, or the smallest move, is still one of those
_SHORT_WAITS = 0.05  # the quantile that stands for the shortest
_SILENCE = 3  # periods
_RARE = 0.01  # of the rows

# A coarse sensor, read by the clock.
_LEAST_SMALL_MOVES = 10
_OFF_GRID = 0.25  # periods
_MOSTLY = 0.8
_OUTAGE = 20  # times its long waits
LONG_WAITS = 0.95  # their quantile

# A plug.
_IDLE_SHARES = 0.2 / 2 ** np.arange(12)  # of its greatest load, below which it may be idle
_MOST_NEGATIVE = 0.05  # of that load
_IDLE_SILENCE = 1 / 4  # of all silence, at the least
_SILENT_IDLING = 1 / 10  # of its idle rows, at the least
_FEW_ROWS = 4  # for each switch
_BRIEF_RUNS = 0.1  # their quantile
_LEAST_BEATS = 5
_EARLY = 0.75  # of the idle beat
_LEAST_EARLY = 0.25  # of the busy rows
_OVER_CHANCE = 3  # times
_FLUKE = 1e-3


class Held(NamedTuple):
    period: float
    repeats: Ints  # for how many periods each reading held
    is_load: bool


def left_out_repeats(readings: Floats, intervals: Floats, ticks: Floats) -> Held | None:
    """If a log leaves out readings that are like the last, return how to put them back."""
    values, seconds = readings[: SAMPLE_ROWS + 1].clip(-1e99, 1e99), intervals[:SAMPLE_ROWS]
    moves, known = abs(np.diff(values)), values[np.isfinite(values)]
    waits = seconds / (period := shortest(ticks))
    if (moves > 0).sum() < _LEAST_MOVES:
        return None
    # A plug falls silent at next to nothing. An outage comes at any reading.
    is_positive = known.min() > -_MOST_NEGATIVE * known.max()
    is_idle = (values[:-1] < _IDLE_SHARES[0] * known.max()) & is_positive
    is_silent = waits > _SILENCE
    idling = waits[is_silent & is_idle]
    rests = idling.sum() > _IDLE_SILENCE * waits[is_silent].sum()
    rests &= len(idling) > _SILENT_IDLING * is_idle.sum()
    # Where moves of one code are common, a full log would hold some moves of none.
    is_coarse = np.count_nonzero(moves < _ALIKE * np.nanmin(moves)) >= _LEAST_SMALL_MOVES
    on_grid = np.mean(abs(waits - np.round(waits)) < _OFF_GRID) >= _MOSTLY
    on_grid &= np.mean(waits > _ALIKE) >= _RARE
    has_repeats = np.mean((moves == 0) & (waits < _SILENCE)) > _RARE
    if is_positive and (early := _before_the_beat(values, seconds)) is not None:
        rests, period = True, shortest(seconds[early])
    elif has_repeats or not (rests or (is_coarse and on_grid)):
        return None
    if rests and (~is_idle).sum() < _FEW_ROWS * np.diff(is_idle).sum():
        switches = np.nancumsum(seconds)[:-1][np.diff(is_idle)]
        brief = float(np.quantile(np.diff(switches), _BRIEF_RUNS)) if len(switches) > 1 else 0
        period = min(period, max(period, brief) / _LEAST_HELD)
    period = max(period, float(np.nansum(abs(intervals))) / MOST_FILLED * rests)
    repeats = np.append(np.round(np.nan_to_num(intervals / period)), _LEAST_HELD if rests else 1)
    longest = np.inf if rests else _OUTAGE * np.nanquantile(waits, LONG_WAITS)
    repeats[(repeats < 1) | (repeats > longest)] = 1
    # A hub that restarts says `unavailable` until the plug next reports.
    is_lapse = np.isnan(readings) & (repeats * period < _LEAST_BEATS * np.quantile(ticks, 0.99))
    repeats[is_lapse & rests] = 1
    fits = repeats.sum() < 4 * MOST_FILLED
    return Held(period, repeats.astype(np.int64), bool(rests)) if fits else None


def shortest(waits: Floats, quantile: float = _SHORT_WAITS) -> float:
    """Return the usual one of the short waits."""
    return float(np.median(waits[waits < _ALIKE * np.quantile(waits, quantile)]))


def _before_the_beat(values: Floats, seconds: Floats) -> Mask | None:
    """If an idle plug reports at a slow beat and a busy one sooner, mark the waits cut short."""
    higher = np.maximum(values[1:], values[:-1])
    for limit in _IDLE_SHARES * np.nanmax(values):
        is_idle, is_busy = (higher < limit) & (seconds > 0), (higher >= limit) & (seconds > 0)
        if is_idle.sum() < _LEAST_BEATS or not is_busy.any():
            break
        is_early = seconds < _EARLY * np.quantile(seconds[is_idle], 0.25)
        # By chance, the busy rows of a log with uneven times are early as often as the idle ones.
        chance = (is_early[is_idle].sum() + 1) / is_idle.sum()
        share, count = is_early[is_busy].mean(), is_early[is_busy].sum()
        if share > max(_LEAST_EARLY, _OVER_CHANCE * chance) and (chance / share) ** count < _FLUKE:
            return is_early & is_busy
    return None
