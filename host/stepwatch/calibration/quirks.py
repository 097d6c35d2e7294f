"""What a recording shows of a sensor's resolution, spikes, repeats and dropouts."""

import math
from dataclasses import dataclass

import numpy as np

from stepwatch.arrays import Floats, Mask
from stepwatch.stages.filters import despike, run_lengths, running_median
from ustepwatch._numbers import MOST_READINGS

_LEAST_SPIKE_READINGS = 2
_MOST_SPIKE_READINGS = 8
# Takes the 90th percentile of distances from a running median to about four standard deviations.
_SPIKE_FACTOR = 2.4


def stuck_stretches(values: Floats) -> Mask:
    """Mark runs of equal readings far too long for a sensor that seldom repeats itself."""
    lengths = np.diff(np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan)))
    chance = (np.count_nonzero(lengths > 1) + 3) / (len(lengths) + 3)
    if chance > 0.3:
        return np.zeros(len(values), dtype=bool)
    return np.repeat(lengths > 1 + math.log(1e9 * len(lengths)) / -math.log(chance), lengths)


def coarse_resolution(values: Floats) -> float:
    """Return the step between codes if the noise is too small to blur it, or else 0."""
    moves = np.abs(np.diff(values))
    if not 0.45 < np.mean(moves == 0) < 1:
        return 0.0
    return float(np.quantile(moves[moves > 0], 0.1, method="lower"))


@dataclass(frozen=True)
class Spikes:
    size: float  # how far from the running median a reading must be
    readings: int  # how many in a row to ignore
    share: float  # of the recording


def measure_spikes(values: Floats, resolution: float, arl: float) -> Spikes:
    def far(distances: Floats) -> float:
        return max(_SPIKE_FACTOR * float(np.quantile(distances, 0.9)), 1.5 * resolution)

    # A centred median follows a step, so whatever stands far from it is a true spike.
    half = _MOST_SPIKE_READINGS
    level = running_median(values, 2 * half + 1)
    distances = np.abs(values[half:-half] - level)
    share = float(np.mean(distances > far(distances)))
    for readings in range(_LEAST_SPIKE_READINGS, half + 1):
        size = far(np.abs(values[2 * readings :] - running_median(values, 2 * readings + 1)))
        # Spikes get through when they happen to fill most of the median's window.
        expected = math.comb(2 * readings, readings) * share ** (readings + 1) * arl
        clean = np.concatenate((values[: 2 * readings], despike(values, size, readings)))
        through = np.minimum(distances, np.abs(clean[half:-half] - level))[half:]
        if expected < 0.2 and through.max() <= 2 * far(distances):
            break
    return Spikes(size, readings, share)


def stuck_readings(values: Floats, resolution: float, arl: float) -> int:
    """Return how many equal readings in a row a healthy sensor would not give; 0 if it may."""
    repeated = np.diff(values) == 0
    longest = int(run_lengths(repeated).max()) + 1
    if resolution:  # in the middle of one code it can be far stiller than it was when recorded
        return min(max(20 * longest, len(values)), MOST_READINGS)
    if repeated.mean() > 0.9:
        return 0
    chance = (repeated.sum() + 3) / len(values)
    return max(8, 3 * longest, math.ceil(1.3 * math.log(100 * arl) / -math.log(chance)))


def dead_readings(readings: Floats) -> int:
    return min(max(10, 3 * int(run_lengths(~np.isfinite(readings)).max())), MOST_READINGS)
