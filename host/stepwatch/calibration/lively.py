"""Measure a sensor whose movement is mostly signal: a room, the weather, a machine that cycles.

Its tails are nothing like a Gaussian's, so its limits come from the peaks that it ordinarily makes.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.calibration.noise import Noise
from stepwatch.calibration.steps import allan_deviation, contrasts, usual_deviation
from stepwatch.stages.drift import Drift
from stepwatch.stages.filters import step_response
from ustepwatch.stages.rungs import caution, margin

_LEAST_PERIODS = 3
_TYPICAL = 0.7  # the quantile of a period's peaks at which the learner comes to rest
_RECURRING_MARGIN = 1.4
_APART = 6
_LONGEST_SUM = 4  # of the ladder's blocks, beyond which it knows better
_PART_OF_A_PERIOD = 1.2  # peaks lower than a whole one
_UNKNOWN_HOUR = 1.5  # the ladder knows how lively this hour is, and the paper's detector does not


def moves_all_day(values: Floats, day: float | None) -> bool:
    """Tell whether the level moves over hours by far more than its quick noise explains."""
    if not day or len(values) < 0.9 * day:
        return False
    quick, slow = max(1, int(day / 1440)), min(max(2, int(day / 12)), len(values) // 8)
    white = allan_deviation(values, quick) * (quick / slow) ** 0.5
    return usual_deviation(contrasts(values, slow)) / 2**0.5 > 2 * white > 0


def gap_readings(drift_readings: int) -> int:
    """A shorter gap hides less than the tracked level lags behind anyway."""
    return max(2, drift_readings // 2)


def ordinary_peaks(peaks: Floats, factor: float, share: float = _TYPICAL) -> tuple[float, float]:
    """Return the typical one of periods' peaks, and a limit that clears any which came twice."""
    peaks = np.sort(peaks)
    typical = float(np.quantile(peaks, share))
    if len(peaks) < 2:
        return typical, 0
    # What stands far out of the calmer periods is a thing of its own, as varied as they are.
    is_apart = peaks[-2] > _APART * peaks[len(peaks) // 4]
    return typical, float(peaks[-2]) * (factor if is_apart else min(factor, _RECURRING_MARGIN))


def measure_lively(
    values: Floats, clocks: Ints, settings: Mapping[str, Any], threshold: float, floor: float
) -> Noise:
    """Try each speed of drift tracking, and keep the one that shows the smallest steps soonest."""
    period = settings["learn_readings"]
    periods = max(_LEAST_PERIODS, len(values) // period)
    factor, share = margin(settings["arl"], period), _TYPICAL
    if settings["day_readings"] and len(values) >= period / 2:  # the ladder has seen enough
        factor *= _UNKNOWN_HOUR * caution(len(values) / period)
    elif len(values) < period:  # of whose three parts one may hold an event
        factor, share = factor * _PART_OF_A_PERIOD, 0.5
    longest = min(_LONGEST_SUM * settings["rung_readings"], len(values) // periods // 4)
    sizes = 1 << np.arange(max(1, longest).bit_length())
    starts = np.arange(periods) * (len(values) - sizes[-1]) // periods
    candidates = []
    for speed in (1 << power for power in range(len(sizes) + 2)):
        running = np.cumsum(np.append(0, _residuals(values, clocks, speed)))
        sums = (np.abs(running[size:] - running[:-size]) for size in sizes.tolist())
        peaks = [ordinary_peaks(np.maximum.reduceat(one, starts), factor, share) for one in sums]
        typical, recurring = np.transpose(peaks)
        response = step_response(sizes, speed)
        least = threshold * floor * np.minimum(np.sqrt(sizes), response)
        limits = np.max([factor * typical, recurring, least], 0)
        visible = np.minimum.accumulate(np.maximum.accumulate(limits) / response)
        candidates.append(
            (np.log(visible + 1e-29).mean(), Noise(speed, limits / threshold / sizes))
        )
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _residuals(values: Floats, clocks: Ints, speed: int) -> Floats:
    """Return what the detector would get if it never raised an alarm."""
    leaps = np.diff(values, prepend=values[0]) * (np.diff(clocks, prepend=0) > gap_readings(speed))
    residuals, centres = Drift(speed).look(values - np.cumsum(leaps))
    return residuals - centres
