"""What a recording shows of a sensor's resolution, spikes, repeats and dropouts."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stepwatch.arrays import Floats, Ints, Mask
from stepwatch.stages.filters import despike, run_lengths, running_median, whole_runs
from ustepwatch._numbers import MOST_READINGS, MOST_TIME

_LEAST_SPIKE_READINGS = 2
_MOST_SPIKE_READINGS = 8
# Takes the 90th percentile of distances from a running median to about four standard deviations.
_SPIKE_FACTOR = 2.4
_LEAP = 0.7  # of a spike's height, in one move
SELDOM = 0.3  # the chance that a reading is repeated
_STILL_DAYS = 2  # for a coarse sensor that follows the day, to start with
_ON_A_RAIL = 100  # times `stuck_readings`, where no rate tells how long a day is
_SLOW_DAY = 1500  # readings: about one a minute


def still_stretches(values: Floats, most_repeats: float = SELDOM) -> Mask:
    """Mark runs of equal readings far too long for a sensor that seldom repeats itself."""
    lengths = equal_runs(values)
    chance = (np.count_nonzero(lengths > 1) + 3) / (len(lengths) + 3)
    if chance > most_repeats:
        return np.zeros(len(values), dtype=bool)
    longest = 1 + math.log(1e9 * len(lengths)) / -math.log(chance)
    if chance > SELDOM:  # a coarse sensor has calm spells, though not for much of a whole log
        longest = max(longest, len(values) / 4, 5 * np.sort(lengths)[-2])
    return np.repeat(lengths > longest, lengths)


def equal_runs(values: Floats) -> Ints:
    return np.diff(np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan)))


def on_rails(values: Floats, still: Mask) -> Mask:
    """Mark the still stretches at an end of the sensor's range, where it rests and is not stuck."""
    low, high = values[~still].min(), values[~still].max()
    resting = np.zeros(len(values), dtype=bool)
    if still.any():
        for end in (values[still].min(), values[still].max()):
            there = still & (values == end)
            is_outermost = min(np.mean(values < end), np.mean(values > end)) < 0.002
            is_near = low - (high - low) / 2 <= end <= high + (high - low) / 2
            if is_outermost and (is_near or end == 0 or edges(there) > 2):
                resting |= there
    return resting


def edges(marks: Mask) -> int:
    return int(np.count_nonzero(np.diff(marks)))


def are_counts(values: Floats) -> bool:
    """Tell rare events, counted. Their variance is their mean, and a lone 3 is no spike."""
    if values.min() != 0 or (values % 1).any() or not 0 < values.mean() < 10 or values.max() < 2:
        return False
    return bool(0.7 < np.mean(np.diff(values) ** 2) / 2 / values.mean() < 1.5)


def coarse_resolution(values: Floats) -> float:
    """Return the step between codes if the noise is too small to blur it, or else 0."""
    moves = np.abs(np.diff(values))
    if are_counts(values) or not 0.45 < np.mean(moves == 0) < 1:
        return 0.0
    return float(np.quantile(moves[moves > 0], 0.1, method="lower"))


@dataclass(frozen=True)
class Spikes:
    size: float  # how far from the running median a reading must be
    readings: int  # how many in a row to ignore
    share: float  # of the recording

    def removed(self, values: Floats) -> Floats:
        return despike(values, self.size, self.readings)


def measure_spikes(values: Floats, resolution: float, arl: float, day: float | None) -> Spikes:
    def far(distances: Floats) -> float:
        return max(_SPIKE_FACTOR * float(np.quantile(distances, 0.9)), least)

    least = 4 + 6 * math.sqrt(values.mean()) if are_counts(values) else 1.5 * resolution

    # A centred median follows a step. It cuts off a smooth peak, but no leap leads to that.
    half = _MOST_SPIKE_READINGS
    level = running_median(values, 2 * half + 1)
    offsets = values[half:-half] - level
    bar = max(far(np.abs(offsets)), far(np.abs(np.diff(values))) / 2)
    heights = np.abs(offsets) * _is_leapt_to_and_from(values, offsets, bar)
    share = float(np.mean(heights > bar))
    # Where waiting takes long, and days have shown what spikes there are, wait for no others.
    is_slow = day is not None and day <= min(_SLOW_DAY, len(values) / 0.9)
    if is_slow:
        bar = max(bar, float(np.quantile(np.abs(np.diff(values)), 0.98)))
        share = float(np.mean(heights > 3 * bar))
    for readings in range(0 if is_slow else _LEAST_SPIKE_READINGS, half + 1):
        width = 2 * max(readings, _LEAST_SPIKE_READINGS)
        size = far(np.abs(values[width:] - running_median(values, width + 1)))
        # Spikes get through when they happen to fill most of the median's window.
        expected = math.comb(2 * readings, readings) * share ** (readings + 1) * arl
        clean = np.concatenate((values[: 2 * readings], despike(values, size, readings)))
        through = np.minimum(heights, np.abs(clean[half:-half] - level))[half:]
        if expected < 0.2 and through.max() <= (3 if is_slow else 2) * bar:
            break
    return Spikes(size, readings, share)


def _is_leapt_to_and_from(values: Floats, offsets: Floats, bar: float) -> Mask:
    """Mark readings far from the level that one move led to, and one move led back from."""
    half = _MOST_SPIKE_READINGS
    far = np.flatnonzero(np.abs(offsets) > bar)
    moves = sliding_window_view(np.diff(values), 2 * half)[far] / offsets[far, None]
    leapt = np.zeros(len(offsets), dtype=bool)
    leapt[far] = (moves[:, :half].max(axis=1) > _LEAP) & (moves[:, half:].min(axis=1) < -_LEAP)
    return leapt


def stuck_readings(values: Floats, resolution: float, arl: float, day: float | None) -> int:
    """Return how many equal readings in a row a healthy sensor would not give; 0 if it may.

    Give `day` for a lively sensor, whose calm spells may be far stiller than any recorded.
    """
    repeated = np.diff(values) == 0
    longest = int(run_lengths(repeated).max()) + 1
    if resolution:  # in the middle of one code it can be far stiller than it was when recorded
        still = min(len(values), round(_STILL_DAYS * day)) if day else len(values)
        return min(max(20 * longest, still), MOST_READINGS)
    if repeated.mean() > 0.9:
        return 0
    chance = (repeated.sum() + 3) / len(values)
    calm = math.ceil(day / 2) if day and repeated.mean() > 0.01 else 0
    return max(
        8,
        3 * longest,
        min(calm, MOST_READINGS),
        math.ceil(1.3 * math.log(100 * arl) / -math.log(chance)),
    )


def rail_readings(stuck: int, day: float | None) -> int:
    """Return how long it may lie at an end of its range: longer than any night."""
    return min(max(1, round(day or _ON_A_RAIL * stuck)), MOST_TIME)


def dead_readings(dropouts: Ints) -> int:
    """Return a run of missing readings that is clearly longer than these."""
    return min(max(10, 3 * int(dropouts.max(initial=0))), MOST_READINGS)


def dropouts(readings: Floats) -> Ints:
    return whole_runs(~np.isfinite(readings))
