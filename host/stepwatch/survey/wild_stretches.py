"""Find where a calm sensor leaps about, as one does that fails from rail to rail.

Its mean may hardly move, and a detector takes the leaps for spikes or for noise.
"""

import numpy as np

from stepwatch.arrays import Floats

LEAST_CALM = 30  # readings, to part two stretches or to show what a stretch differs from
_LEAST_LEAPS = 8
_LEAP = 0.25  # of the log's range
_OUTLIERS = 3  # at each end, that are no part of the range
_CLEAR = 10  # times the larger moves of the calm, which a leap exceeds
_LONGEST_STAY = 6  # readings between leaps, on average. Longer stays are steps of their own
_RARER = 10  # times, that leaps are in the calm


def wild_stretches(values: Floats) -> list[tuple[int, int]]:
    """Return the first reading of each, and the first one after it."""
    if len(values) < LEAST_CALM + _LEAST_LEAPS:
        return []
    moves, ends = np.abs(np.diff(values)), [_OUTLIERS, -1 - _OUTLIERS]
    low, high = np.partition(values, ends)[ends]
    is_leap = moves > _LEAP * (high - low)
    # Once it leaps from rail to rail, a stay on either is no calm.
    has_rails = np.count_nonzero(moves == high - low) >= _LEAST_LEAPS / 2
    is_calm = ~(np.isin(values[1:], (low, high)) & has_rails)
    leaps, calm_so_far, found = np.flatnonzero(is_leap), np.cumsum(is_calm), []
    for some in np.split(leaps, 1 + np.flatnonzero(np.diff(calm_so_far[leaps]) > LEAST_CALM)):
        if len(some) >= _LEAST_LEAPS and np.diff(calm_so_far[some]).mean() < _LONGEST_STAY:
            first, last = some[[0, -1]].tolist()
            is_calm[first : last + 1] = False
            has_start = calm_so_far[first] >= LEAST_CALM
            has_end = calm_so_far[-1] - calm_so_far[last] >= LEAST_CALM
            found.append((first + 1 if has_start else 0, last + 1 if has_end else len(values)))
    # Beside a stuck sensor, or a coarse one at rest, any noise would seem wild.
    noise = moves[is_calm & (moves > 0)]
    if not found or is_calm.sum() < LEAST_CALM or not len(noise):
        return []
    is_rare = _RARER * is_leap[is_calm].mean() < is_leap[~is_calm].mean()
    is_clear = np.median(moves[is_leap]) > _CLEAR * np.quantile(noise, 0.9)
    return found if is_rare and is_clear and found != [(0, len(values))] else []
