"""Notice a log that has more rows than its sensor took readings."""

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.logs.columns import SAMPLE_ROWS
from stepwatch.logs.sampling.held_rows import shortest

_BURST_S = 3  # a radio's copies of a message come within this of each other
_LEAST_BURSTS = 10
_MOST_COPIES = 20  # of a message. At least one row in as many must be a copy
_FEWER_CHANGES = 4  # times, within bursts

_ROUNDING = 2.01  # last digits, by which a straight line's written points may turn
_LEAST_SLOPING = 1 / 20  # of the rows, each way
_LEAST_BENDS = 20
_MOST_LEAPS = 1 / 10  # of the bends
_MOST_DOUBLE_BENDS = 0.3  # of the rows. More is noise
_SHORT_LINES = 0.2  # the quantile of their lengths that surely spans one reading
_LEAST_MEASURED = 50  # readings, since fewer could not be calibrated on
_FINEST = 1e-6  # of a number


def first_copies(readings: Floats, intervals: Floats) -> Ints | None:
    """If readings change between bursts of rows and hardly within them, return the rows to keep."""
    close, changes = intervals <= _BURST_S, readings[1:] != readings[:-1]
    apart = intervals > 2 * _BURST_S
    is_bursty = _MOST_COPIES * apart.sum() >= close.sum() > len(intervals) / _MOST_COPIES
    is_bursty &= apart.sum() >= _LEAST_BURSTS
    are_copies = _FEWER_CHANGES * (close & changes).sum() <= min(
        (apart & changes).sum(), close.sum()
    )
    return np.flatnonzero(np.append(True, changes | ~close)) if is_bursty and are_copies else None


def measured_rows(readings: Floats) -> Ints | None:
    """If an export drew straight lines from each reading to the next, return the rows to keep."""
    values = readings.clip(-1e30, 1e30)
    moves, turns = np.diff(values), np.diff(values, 2)
    rounding = _ROUNDING * _last_digit(values[:SAMPLE_ROWS])
    is_bent = abs(turns) > rounding
    sloping = moves[1:][(abs(turns) <= rounding) & (abs(moves[1:]) > rounding)]
    # A meter only rises, a sawtooth leaps, and a smooth sensor never bends sharply.
    rises_and_falls = min((sloping > 0).sum(), (sloping < 0).sum()) > _LEAST_SLOPING * len(values)
    if not rises_and_falls or is_bent.sum() < _LEAST_BENDS or np.ptp(abs(sloping)) < rounding:
        return None
    is_second = is_bent & np.append(False, is_bent[:-1])  # of a reading that fell between rows
    leaps = is_second[1:] & (turns[1:] * turns[:-1] < 0)
    is_sharp = np.median(abs(turns[is_bent])) > 2 * rounding
    is_noise = leaps.sum() > _MOST_LEAPS * is_bent.sum() or is_second.mean() > _MOST_DOUBLE_BENDS
    if is_noise or not is_sharp:
        return None
    bends = 1 + np.flatnonzero(is_bent & ~is_second)
    lengths = np.diff(edges := np.r_[0, bends, len(values) - 1])
    # A line may pass through several readings, and a flat one often does.
    usual = shortest(lengths.astype(np.float64), _SHORT_LINES)
    parts = np.cumsum(np.append(0, np.round(lengths / usual).clip(min=1)))
    rows = np.interp(np.arange(parts[-1] + 1), parts, edges).round().astype(np.int64)
    return rows if len(rows) >= _LEAST_MEASURED else None


def _last_digit(values: Floats) -> float:
    """Return how finely the numbers were written, to six figures at most."""
    known = values[np.isfinite(values)]
    digit, finest = 1.0, _FINEST * float(abs(known).max(initial=0))
    while digit > finest and not np.allclose(known / digit, np.round(known / digit), 0, 1e-3):
        digit /= 10
    return digit
