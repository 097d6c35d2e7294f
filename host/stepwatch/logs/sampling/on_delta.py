"""Notice a sensor that sends when it has moved by some amount, and put back its rests."""

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.logs.columns import SAMPLE_ROWS
from stepwatch.logs.sampling.held_rows import LONG_WAITS, MOST_FILLED, Held, shortest

_EARLY = 0.75  # of its long waits, which are its heartbeat if it has one
_UNEVEN = 3  # times its short waits are its long ones, at the least
_LEAST_EARLY = 15  # rows
_AMOUNTS = [0, 0.02, 0.05, 0.1, 0.2, 0.3]  # the quantiles of the early moves that are tried
_LEAST_JUST_OVER = 0.3  # of the early moves are between the amount and twice it
_CLIFF = 6  # times as many as are between half of it and it
_MOST_STILL = 0.1  # of the early moves
_MOST_GROWTH = 1.5  # of a move, with a long wait. A ramp that is read unevenly has more
_MISSED_BEATS = 3.5  # after which a silence is an outage


def left_out_rests(readings: Floats, intervals: Floats) -> Held | None:
    """If the rows that come early have all moved by some amount, return how long each held."""
    values, waits = readings[: SAMPLE_ROWS + 1].clip(-1e99, 1e99), intervals[:SAMPLE_ROWS]
    is_known = np.isfinite(moves := abs(np.diff(values))) & (waits > 0)
    if is_known.sum() < _LEAST_EARLY:
        return None
    sizes = np.minimum(abs(values[1:]), abs(values[:-1])).clip(min=1e-30)[is_known]
    moves, waits = moves[is_known], waits[is_known]
    beat = np.quantile(waits, LONG_WAITS, method="lower")
    is_early = waits < _EARLY * beat
    # In an even log with gaps, nearly all the early rows come after the same wait.
    short, long = np.quantile(waits[is_early], [0.1, 0.9]) if is_early.any() else (beat, beat)
    if is_early.sum() < _LEAST_EARLY or beat < _UNEVEN * short:
        return None
    for measure in moves, moves / sizes:  # some send on a change of so many percent
        early, late = measure[is_early], measure[~is_early]
        if (amount := _amount(early)) and np.median(late) < _MOST_GROWTH * np.median(early):
            has_beat = np.median(late) < amount
            if has_beat or long > _UNEVEN * short:
                return _held(intervals, shortest(waits[is_early]), beat if has_beat else np.inf)
    return None


def _amount(moves: Floats) -> float:
    """Return the size just above which moves crowd, and just below which there are few, or 0."""
    for amount in 0.99 * np.quantile(moves, _AMOUNTS, method="lower"):
        under, over = (np.sum((a <= moves) & (moves < 2 * a)) for a in (amount / 2, amount))
        if over >= max(_LEAST_JUST_OVER * len(moves), _CLIFF * (under + 2)):
            return float(amount) if np.mean(moves == 0) <= _MOST_STILL else 0
    return 0


def _held(intervals: Floats, period: float, beat: float) -> Held:
    seconds = np.where((intervals > 0) & (intervals <= _MISSED_BEATS * beat), intervals, 0)
    period = max(period, seconds.sum() / MOST_FILLED)
    repeats = np.round(seconds / period).clip(min=1)
    return Held(period, np.append(repeats, 1).astype(np.int64), False)
