"""The filters in front of a calibrated detector. Calibration measures noise through them too."""

from bisect import bisect_left, insort

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from stepwatch.arrays import Floats, Ints, Mask
from ustepwatch.stages import limits

_WIDE = 101  # readings, past which it is quicker to keep one window sorted than to copy each


def run_lengths(continues: Mask, carried: int = 0) -> Ints:
    """Return how many True values in a row end at each place, `carried` of them from before."""
    if not continues.any():
        return np.zeros(len(continues), dtype=np.int64)
    places = np.arange(1, len(continues) + 1)
    return places - np.maximum.accumulate(np.where(continues, -carried, places))


def whole_runs(marks: Mask) -> Ints:
    """Return the length of each run of True values."""
    return run_lengths(marks)[marks & ~np.append(marks[1:], False)]


def running_median(values: Floats, width: int) -> Floats:
    """Return the median of each full window of an odd width."""
    if len(values) < width:
        return values[:0]
    if width <= _WIDE:
        return np.partition(sliding_window_view(values, width), width // 2, axis=1)[:, width // 2]
    window, medians = sorted(values[: width - 1].tolist()), []
    for oldest, newest in zip(values.tolist(), values[width - 1 :].tolist(), strict=False):
        insort(window, newest)
        medians.append(window[width // 2])
        del window[bisect_left(window, oldest)]
    return np.array(medians)


def despike(values: Floats, spike_size: float, spike_readings: int) -> Floats:
    """Replace readings that jumped far from the median of the latest ones, or just after a jump.

    The first 2 * spike_readings only fill the median's window, and are not returned.
    """
    width, clean = 2 * spike_readings + 1, values[2 * spike_readings :].copy()
    jumps = 1 + np.flatnonzero(np.abs(np.diff(values)) > spike_size)
    wary = np.unique(jumps[:, None] + np.arange(spike_readings)) - 2 * spike_readings
    wary = wary[(wary >= 0) & (wary < len(clean))]
    if len(wary):
        windows = sliding_window_view(values, width)[wary]
        median = np.partition(windows, spike_readings, axis=1)[:, spike_readings]
        clean[wary] = np.where(np.abs(clean[wary] - median) > spike_size, median, clean[wary])
    return clean


def smooth(values: Floats, gain: float, start: float) -> Floats:
    """Return an exponential moving average: `start`, then its value after each reading."""
    average = np.concatenate(([start], gain * values))
    decay, span = 1 - gain, 1
    while span < len(average) and decay > 1e-18:  # each pass doubles the history summed
        average[span:] += decay * average[:-span]
        decay, span = decay * decay, 2 * span
    return average


def held(values: ArrayLike, places: Ints, length: int) -> Floats:
    """Return values[0] up to and at places[0], values[1] up to and at places[1], and so on."""
    return np.repeat(values, np.diff(places, prepend=-1, append=length - 1))


def step_response(readings: Ints, drift_readings: int) -> Floats:
    """Return what a unit step adds to the sum of the next readings, as drift tracking erodes it."""
    return np.array([limits.step_response(n, drift_readings) for n in readings.tolist()], float)
