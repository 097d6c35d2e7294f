"""How far a mean of 1, 2, 4, ... readings strays on a quiet sensor, and how to follow its drift."""

import math
from dataclasses import dataclass

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.steps import allan_deviation
from stepwatch.stages.filters import smooth, step_response

_WELL_MEASURED = 32  # a mean of this length fits into the recording at least so many times
_MOST_TAIL_MARGIN = 2.5
_WANDER_MARGIN = 0.6
_CLEAR_WANDER = 0.25
_GRADUAL = 512  # tracking is never forced to be quicker, which would hide gradual changes


@dataclass(frozen=True)
class Noise:
    drift_readings: int
    deviations: Floats  # with every margin in them


def measure_noise(
    values: Floats, threshold: float, floor: float, reach: float, doubt: float
) -> Noise:
    """Try each speed of drift tracking, and keep the one that shows the smallest steps soonest.

    `reach`, from 0 to 1, phases in two margins for what the recording was too short to show.
    `doubt` scales the margin for an estimate from few readings.
    """
    # Drift slower than the recording could show is always tracked, never reported.
    speeds = [1 << power for power in range(min(20, (len(values) - 1).bit_length()) + 1)]
    measured = {
        speed: _deviations(_untrended(values, speed), threshold, floor, reach, doubt)
        for speed in speeds
    }
    wander = _wander(values)
    if wander > _CLEAR_WANDER:  # what slower tracking would leave of it has not been seen
        speeds = [speed for speed in speeds if speed <= max(_GRADUAL, len(values) / 4)]
    drift_readings = min(speeds, key=lambda speed: _cost(measured[speed], speed))
    # Wander is seldom the same tomorrow as today.
    margin = 1 + _WANDER_MARGIN * wander * reach
    return Noise(drift_readings, measured[drift_readings] * margin)


def usual_jitter(values: Floats) -> float:
    """Return a move over two readings as Jitter measures it, with a margin for few readings."""
    roots = np.sqrt(np.abs(values[2:] - values[:-2]))
    return float(roots.mean() + 4 * roots.std() / np.sqrt(len(roots))) ** 2


def wanders(values: Floats) -> bool:
    return _wander(values) > _CLEAR_WANDER


def _untrended(values: Floats, drift_readings: int) -> Floats:
    residuals = values - values[:drift_readings].mean()
    tracked = residuals[drift_readings:]
    tracked -= smooth(tracked, 1 / drift_readings, 0)[:-1]
    return residuals - residuals.mean()


def _cost(deviations: Floats, drift_readings: int) -> float:
    """Return the mean log of the step visible within 8, 16, ... 2,048 readings."""
    sizes = 1 << np.arange(len(deviations))
    visible = np.minimum.accumulate(deviations * sizes / step_response(sizes, drift_readings))
    visible += 1e-300  # readings that only alternate have means with no noise at all
    # Slower tracking wins a near tie, since it also sees gradual changes.
    return float(np.log(visible.take(range(3, 12), mode="clip")).mean()) - 0.02 * math.log2(
        drift_readings
    )


def _wander(values: Floats) -> float:
    """Return 0 if long means settle as those of independent readings do, and towards 1 if not."""
    long = len(values) // 16
    levels = [allan_deviation(values, size) * size**0.5 for size in (max(1, long // 8), long)]
    return max(0, 1 - 1.5 * levels[0] / levels[1]) if levels[1] else 0


def _deviations(
    residuals: Floats, threshold: float, floor: float, reach: float, doubt: float
) -> Floats:
    count = len(residuals)
    sums = np.concatenate(([0], np.cumsum(residuals)))
    hidden = max(0, floor**2 - residuals.var())  # variance that another level would show
    deviations = []
    skew = kurtosis = 0.0
    size = 1
    while size <= count / 4:
        means = (sums[size:] - sums[:-size]) / size
        squares = means**2
        seen = math.sqrt(squares.mean() / (1 - size / count))
        measured = math.sqrt(seen**2 + hidden / size)
        freedom = 1.5 * count / size
        if size <= count / _WELL_MEASURED:
            deviation = measured
            # Student's t: an estimate from few means needs a wider margin.
            margin = 1 + doubt * (threshold**2 + 1) / (4 * freedom)
            kurtosis = max(kurtosis, _kurtosis(squares, size))
            heavy = seen * _tail_margin(kurtosis, threshold)
            skew = max(skew, _skew(means, size))
        else:  # taken as independent from here on, unless the recording clearly shows otherwise
            deviation = max(deviation / 2**0.5, measured / (1 + math.sqrt(2 / freedom)))
            heavy = 0
        # A peak that Gaussian noise would seldom reach is bound to be outdone.
        peak = squares.max() / (2 * math.log(5 * count / size) * deviation**2 or 1)
        # Skewed noise reaches further on one side (Cornish and Fisher).
        lopsided = min(seen, deviation) * min(1 + skew * threshold / 6, _MOST_TAIL_MARGIN)
        deviations.append(max(deviation * max(margin, peak**reach), heavy, lopsided))
        # Both fade no faster than this, even where the recording is too short to show them.
        skew, kurtosis = skew / 2**0.5, kurtosis / 2
        size *= 2
    return np.array(deviations)


def _skew(means: Floats, size: int) -> float:
    """Return the size of the skewness that comes from a long tail, or 0 if chance could give it."""
    if not means.any():
        return 0
    scaled = means / np.sqrt(np.mean(means**2))
    skew = abs(float(np.mean(scaled * scaled * scaled)))
    if skew <= 4 * math.sqrt(6 * size / len(means)):
        return 0
    # Counts have a kurtosis of the skewness squared; noise that is bounded has less.
    return min(skew, math.sqrt(max(0, float(np.mean((scaled * scaled) ** 2)) - 3)))


def _kurtosis(squares: Floats, size: int) -> float:
    """Return the excess kurtosis, less the three standard errors that chance could give."""
    if not squares.any():
        return 0
    chance = 3 * math.sqrt(24 * max(1, 0.4 * size) / len(squares))
    return float(np.mean((squares / squares.mean()) ** 2)) - 3 - chance


def _tail_margin(kurtosis: float, threshold: float) -> float:
    """Return how much further out the threshold lies for a Student's t of the same kurtosis."""
    if kurtosis <= 0:
        return 1
    freedom = 4 + 6 / kurtosis
    quantile = math.sqrt(
        (freedom - 2) * math.expm1(threshold**2 * (freedom - 1.5) / (freedom - 1) ** 2)
    )
    return min(quantile / threshold, _MOST_TAIL_MARGIN)
