"""Find the steps that anyone can see in a finished log, each judged by the readings round it.

A detector has one measure of noise for the whole log, so a rough stretch blinds it in a calm one.
"""

import math
from typing import NamedTuple

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask
from stepwatch.calibration.quirks import equal_runs
from stepwatch.calibration.steps import usual_deviation
from stepwatch.stages.filters import running_median
from ustepwatch._numbers import LARGEST

_VIEWS = ((6, 0), (10, 0), (16, 2), (24, 2), (32, 8))  # readings on each side, and between them
_ODDS = 30  # against a random walk showing a step anywhere in the log
VISIBLE = 0.02  # of the log's range
_UNUSUAL = 4  # times the log's usual shift. A smaller step needs twice the evidence
_NEAR_MOVES = 9
SWITCH_CODES = 32  # that the range of a switch is taken to span
_CHUNK, _OVERLAP = 1 << 15, 100


class PlainStep(NamedTuple):
    at: int  # the first reading at the new level
    before: float
    after: float


def plain_steps(values: Floats) -> list[PlainStep]:
    """Return the places where two steady levels fit far better than a ramp or a random walk."""
    if len(values) < 2 * _VIEWS[0][0]:
        return []
    least_odds = math.log(_ODDS * len(values))
    sample = values[:: 1 + len(values) // _CHUNK].clip(-LARGEST, LARGEST)
    least = VISIBLE * np.ptp(np.quantile(sample, [0.02, 0.98]))
    found: list[tuple[float, int, PlainStep]] = []
    for start in range(0, len(values) - _VIEWS[0][0], _CHUNK):
        part = _without_spikes(values[start : start + _CHUNK + _OVERLAP].clip(-LARGEST, LARGEST))
        running = [np.append(0, np.cumsum(x)) for x in (part - part[0], np.abs(np.diff(part)))]
        for side, between in _VIEWS:
            starts, is_unusual = _leaps(part, running, side, between, least)
            if not len(starts):
                continue
            windows = part[starts[:, None] + np.arange(2 * side + between)]
            odds = _log_odds(windows, side, _usual_moves(part, starts + side))
            for at in np.flatnonzero(odds > least_odds * np.where(is_unusual, 1, 2)):
                before, after = windows[at, :side].mean(), windows[at, -side:].mean()
                is_old = (windows[at, side:-side] - (before + after) / 2) * (after - before) < 0
                first = int(start + starts[at] + side + is_old.sum())
                found.append((odds[at], side, PlainStep(first, float(before), float(after))))
    steps: dict[int, PlainStep] = {}
    for _, side, step in sorted(found, reverse=True):  # the best view of each step stands
        if steps.keys().isdisjoint(range(step.at - side + 1, step.at + side)):
            steps[step.at] = step
    return sorted(steps.values())


def is_switch(values: Floats) -> bool:
    """Tell a load that goes on and off from a coarse sensor, which flickers or creeps."""
    leap = np.abs(np.diff(values)).max(initial=0)
    is_large = leap > max(np.ptp(values) / 2, np.abs(values).max() / 10)
    return bool(is_large and np.quantile(equal_runs(values), 0.25) >= 6)


def _without_spikes(values: Floats) -> Floats:
    median = running_median(np.pad(values, 2, mode="reflect"), 5)
    return np.where(np.abs(values - median) > 3 * usual_deviation(np.diff(values)), median, values)


def _leaps(
    values: Floats, running: list[Floats], side: int, between: int, least: float
) -> tuple[Ints, Mask]:
    """Return the starts of the windows whose sides differ by a leap, and if it is unusual.

    `running` holds the running sums of the values and of their moves.
    """
    far = side + between
    if (count := len(values) - side - far + 1) < 1:
        return np.empty(0, dtype=np.int64), np.empty(0, dtype=bool)
    sums, travel = running
    means, moves = (sums[side:] - sums[:-side]) / side, travel[side - 1 :] - travel[: 1 - side]
    shifts = np.abs(means[far:] - means[:count])
    starts = np.flatnonzero(shifts > np.maximum(least, (moves[:count] + moves[far:]) / (side - 1)))
    starts = starts[2 * np.abs(values[starts + far] - values[starts + side - 1]) > shifts[starts]]
    return starts, shifts[starts] > _UNUSUAL * np.median(shifts[:: 1 + count // 1000])


def _usual_moves(values: Floats, places: Ints) -> Floats:
    """Return the usual size of the moves near each place, leaving out moves of nothing."""
    moves = np.abs(np.diff(values))
    moved = np.flatnonzero(moves)
    if not (count := min(_NEAR_MOVES, len(moved))):
        return np.zeros(len(places))
    firsts = (moved.searchsorted(places) - count // 2).clip(0, len(moved) - count)
    usual = np.median(moves[moved[firsts[:, None] + np.arange(count)]], axis=1)
    # The starts and stops of a switch are no noise, however many they are.
    return usual.clip(max=np.ptp(values) / SWITCH_CODES) if is_switch(values) else usual


def _log_odds(windows: Floats, side: int, coarseness: Floats) -> Floats:
    width = windows.shape[1]
    places = np.r_[:side, width - side : width] - (width - 1) / 2
    kept = np.hstack([windows[:, :side], windows[:, -side:]])
    kept -= kept.mean(axis=1, keepdims=True)
    moves = np.diff(kept)
    step = kept[:, :side].var(axis=1) / 2 + kept[:, side:].var(axis=1) / 2
    ramp = kept.var(axis=1) - (kept @ places) ** 2 / (places @ places) / len(places)
    walk = np.mean(moves**2 / np.diff(places), axis=1)
    # Readings that repeat hide noise as large as the moves that do show.
    hidden = np.mean(moves == 0, axis=1) * coarseness**2 / 2 + 1e-12 * kept.var(axis=1) + 1e-200
    return (side - 1) * np.log((np.minimum(ramp, walk) + hidden) / (step + hidden))
