"""Find what repeats in a recording: a day, a compressor, a timer."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.steps import usual_deviation
from ustepwatch.setup.finders import build_pace
from ustepwatch.stages.change import Change
from ustepwatch.stages.pace import LONGER, PERIODS

_SHORTEST, _LONGEST = 8, 24  # periods tried at each resolution, in blocks
_LEAST_CYCLES = 3
_DOMINANT = 6
_LEAST_LIKENESS = 0.3
_BEYOND_CHANCE = 5.5
_BLOCKS = 8  # a period, for its swing
_MOST_PAUSED = 0.2  # of the recording, for a cycle whose stopping is news
_A_DAY = 5  # cycles, at the least, that are not a part of its shape
_MOST_PERIODS = 500  # that are looked through


@dataclass(frozen=True)
class Period:
    readings: int
    swing: float  # from low to high, in a typical cycle
    is_daily: bool
    dominates: bool  # over the noise from one reading to the next
    is_clear: bool  # enough for each turn to be told


def find_period(values: Floats, day: float | None) -> Period | None:
    """Return the shortest period after which the moves clearly repeat."""
    blocks = (1 << power for power in range((len(values) // _SHORTEST).bit_length()))
    found = [repeat for block in blocks for repeat in _repeats(values, block)]
    clearest = max((likeness for likeness, _ in found), default=0)
    periods = [period for likeness, period in found if likeness > 0.7 * clearest]
    if day and (_repeats_daily(values, day) or any(abs(p / day - 1) < 0.08 for p in periods)):
        periods = [period for period in periods if period < 0.92 * day] + [day]
    if not periods:
        return None
    readings = max(_SHORTEST, round(min(periods)))
    block = (readings + _BLOCKS // 2) // _BLOCKS
    means, per_cycle = block_means(values, block), round(readings / block)
    cycles = means[: len(means) // per_cycle * per_cycle].reshape(-1, per_cycle)
    if not (swing := float(np.median(np.ptp(cycles, axis=1)))):
        return None
    noise = usual_deviation(np.diff(values)) / 2**0.5
    dominates = swing > _DOMINANT * noise
    # Once it has stopped, a block's noise must not pass for the cycle going on.
    is_clear = swing > 20 * usual_deviation(np.diff(values, 2)) / (6 * block) ** 0.5
    return Period(readings, swing, min(periods) == day, dominates, dominates and is_clear)


def cycle_settings(values: Floats, period: Period | None, day: int) -> dict[str, Any]:
    """Return the settings of Pace, for a cycle that seldom pauses. A slow one is the `day`'s."""
    if not (period and period.is_clear) or period.is_daily or 0 < day < _A_DAY * period.readings:
        return {}
    settings = {"cycle_readings": period.readings, "cycle_swing": period.swing}
    pace, change = build_pace(settings | {"cycle_pause": 0, "cycle_turns": 0}), Change()
    pace.reset()
    pauses, turns = [], []
    values = values[-_MOST_PERIODS * period.readings :]
    for x in values.tolist():
        pause = pace.still + 1
        pace.take(x, change)
        if not pace.still:
            pauses.append(pause)
            turns.append(pace.turns)
    pauses = sorted([0, *pauses, pace.still])
    if sum(n for n in pauses if n > PERIODS * period.readings) > _MOST_PAUSED * len(values):
        return {}
    # The longest pause may have been a failure. One that came twice is ordinary.
    extremes = {"cycle_pause": round(LONGER * pauses[-2]), "cycle_turns": LONGER * max([0, *turns])}
    return settings | extremes


def block_means(values: Floats, block: int) -> Floats:
    return values[: len(values) // block * block].reshape(-1, block).mean(axis=1)


def _repeats(values: Floats, block: int) -> list[tuple[float, float]]:
    """Return the likeness and the period of a repeat at this resolution, if there is one.

    The moves of a wandering level are independent, so chance alone makes them little alike.
    """
    count = len(values) // block - 1
    longest = min(_LONGEST, count // _LEAST_CYCLES)
    if longest < _SHORTEST:
        return []
    likeness = _likeness(block_means(values, block), range(longest + 2))
    for lag in range(_SHORTEST, longest + 1):
        earlier, peak, later = likeness[lag - 1 : lag + 2]
        least = max(_LEAST_LIKENESS, _BEYOND_CHANCE / (count - lag) ** 0.5)
        is_cycle = likeness[1:lag].min() < 0
        if peak > max(least, earlier, later) and is_cycle:
            between = (earlier - later) / (2 * (earlier - 2 * peak + later))
            return [(float(peak), float(block * (lag + between)))]
    return []


def _repeats_daily(values: Floats, day: float) -> bool:
    """A day is the period to expect, so it takes less evidence."""
    hours = min(24, int(day))
    edges = np.arange(0, len(values), day / max(1, hours)).astype(int)
    edges = edges[edges < len(values)]  # which rounding may let the last one reach
    if hours < _SHORTEST or len(edges) < _LEAST_CYCLES * hours:
        return False
    means = np.add.reduceat(values, edges) / np.diff(edges, append=len(values))
    return bool(_likeness(means, [hours])[0] > max(0.15, 3 / len(means) ** 0.5))


def _likeness(means: Floats, lags: Iterable[int]) -> Floats:
    moves = np.diff(means)
    moves = np.sign(moves) * np.sqrt(np.abs(moves))  # so that one event cannot drown a cycle
    moves -= moves.mean()
    products = [np.mean(moves[lag:] * moves[: len(moves) - lag]) for lag in lags]
    return np.array(products) / (np.mean(moves**2) or 1)
