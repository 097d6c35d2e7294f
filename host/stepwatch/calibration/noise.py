"""How far a mean of 1, 2, 4, ... readings strays on a quiet sensor, and how to follow its drift."""

import math
from dataclasses import dataclass

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.steps import allan_deviation
from stepwatch.detectors.filters import smooth, step_response

_WELL_MEASURED = 32  # a mean of this length fits into the recording at least so many times
_MOST_TAIL_MARGIN = 2.5
_WANDER_MARGIN = 0.6


@dataclass(frozen=True)
class Noise:
    drift_readings: int
    deviations: Floats  # with every margin in them
    wanders: bool


def measure_noise(values: Floats, threshold: float, floor: float, reach: float) -> Noise:
    """Try each speed of drift tracking, and keep the one that shows the smallest steps soonest.

    `reach`, from 0 to 1, phases in two margins for what the recording was too short to show.
    """
    # Drift slower than the recording could show is always tracked, never reported.
    speeds = [1 << power for power in range(min(20, (len(values) - 1).bit_length()) + 1)]
    measured = {
        speed: _deviations(_untrended(values, speed), threshold, floor, reach) for speed in speeds
    }
    drift_readings = min(speeds, key=lambda speed: _cost(measured[speed], speed))
    # Wander is seldom the same tomorrow as today.
    wander = _wander(values)
    margin = 1 + _WANDER_MARGIN * wander * reach
    return Noise(drift_readings, measured[drift_readings] * margin, wander > 0.25)


def _untrended(values: Floats, drift_readings: int) -> Floats:
    residuals = values - values[:drift_readings].mean()
    tracked = residuals[drift_readings:]
    tracked -= smooth(tracked, 1 / drift_readings, 0)[:-1]
    return residuals - residuals.mean()


def _cost(deviations: Floats, drift_readings: int) -> float:
    """Return the mean log of the step visible within 8, 16, ... 2,048 readings."""
    sizes = 1 << np.arange(len(deviations))
    visible = np.minimum.accumulate(deviations * sizes / step_response(sizes, drift_readings))
    # Slower tracking wins a near tie, since it also sees gradual changes.
    return float(np.log(visible.take(range(3, 12), mode="clip")).mean()) - 0.02 * math.log2(
        drift_readings
    )


def _wander(values: Floats) -> float:
    """Return 0 if long means settle as those of independent readings do, and towards 1 if not."""
    long = len(values) // 16
    levels = [allan_deviation(values, size) * size**0.5 for size in (max(1, long // 8), long)]
    return max(0, 1 - 1.5 * levels[0] / levels[1]) if levels[1] else 0


def _deviations(residuals: Floats, threshold: float, floor: float, reach: float) -> Floats:
    count = len(residuals)
    sums = np.concatenate(([0], np.cumsum(residuals)))
    hidden = max(0, floor**2 - residuals.var())  # variance that another level would show
    deviations = []
    size = 1
    while size <= count / 4:
        squares = ((sums[size:] - sums[:-size]) / size) ** 2
        seen = math.sqrt(squares.mean() / (1 - size / count))
        measured = math.sqrt(seen**2 + hidden / size)
        freedom = 1.5 * count / size
        if size <= count / _WELL_MEASURED:
            deviation = measured
            # Student's t: an estimate from few means needs a wider margin.
            margin = 1 + (threshold**2 + 1) / (4 * freedom)
            heavy = seen * _tail_margin(squares, size, threshold)
        else:  # taken as independent from here on, unless the recording clearly shows otherwise
            deviation = max(deviation / 2**0.5, measured / (1 + math.sqrt(2 / freedom)))
            heavy = 0
        # A peak that Gaussian noise would seldom reach is bound to be outdone.
        peak = squares.max() / (2 * math.log(5 * count / size) * deviation**2)
        deviations.append(max(deviation * max(margin, peak**reach), heavy))
        size *= 2
    return np.array(deviations)


def _tail_margin(squares: Floats, size: int, threshold: float) -> float:
    """Return how much further out the threshold lies for a Student's t of the same kurtosis."""
    if not squares.any():
        return 1
    squares = squares / squares.mean()
    chance = 3 * math.sqrt(24 * max(1, 0.4 * size) / len(squares))  # three standard errors
    kurtosis = float(np.mean(squares**2)) - 3 - chance
    if kurtosis <= 0:
        return 1
    freedom = 4 + 6 / kurtosis
    quantile = math.sqrt(
        (freedom - 2) * math.expm1(threshold**2 * (freedom - 1.5) / (freedom - 1) ** 2)
    )
    return min(quantile / threshold, _MOST_TAIL_MARGIN)
