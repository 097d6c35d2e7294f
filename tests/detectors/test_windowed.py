"""Windowed's screens hide no alarm, and spread their work."""

from functools import lru_cache, partial

import numpy as np
import pytest

import ustepwatch
from helpers import noise
from ustepwatch.detectors.windowed import Windowed


def true_score(readings, spread):
    """Return the largest statistic over all splits of these readings."""
    excess = (readings[:0:-1] - readings.sum() / len(readings)).cumsum()
    return (abs(excess) / spreads(len(readings), spread)).max(initial=0)


@lru_cache
def spreads(count, spread):
    lags = np.arange(1, count)
    return spread(lags * (1 - lags / count))


def bumpy(random, length, window):
    """Noise with pulses of every length and ramps, of about the size that raises an alarm."""
    readings = random.uniform(0.2, 1) * random.standard_normal(length) + 100
    for start in random.integers(0, length, length // window):
        run = int(window ** random.random())
        shape = np.linspace(random.choice([0, 1]), 1, run)[: length - start]
        readings[start : start + run] += shape * random.uniform(-7, 7) / run**0.5
    return readings


@pytest.mark.slow
@pytest.mark.parametrize("window", [15, 16, 40, 150, 600])
def test_an_alarm_comes_just_when_a_split_is_over_a_bound_that_moves(window):
    random, octaves = np.random.default_rng(window), 2.0 ** np.arange(-1, 11)
    readings = bumpy(random, min(300 * window, 30_000), window)
    detector, start, alarms = Windowed(1, window, threshold=5), 0, 0
    for at, x in enumerate(readings.tolist()):
        if not at or random.random() < 0.3 / window:  # as a calibrated detector's learning does
            limits = np.maximum.accumulate(octaves**0.5 * random.uniform(0.8, 1.2, len(octaves)))
            detector.use_spread(partial(np.interp, xp=octaves, fp=limits))
        if random.random() < 0.2 / window:
            ustepwatch.save(detector)
        score = true_score(readings[max(start, at + 1 - window) : at + 1], detector._spread)
        assert detector.update(x) == (score > 5), at
        if score > 5:
            start, alarms = at + 1, alarms + 1
    assert alarms > 5


def test_a_pulse_that_is_too_small_at_the_new_edge_is_found_at_the_old_one():
    readings = np.zeros(2200)
    readings[1100:1130] = 1
    detector = Windowed(1, 1000, threshold=5.5)
    readings[1130:] = -0.02  # which lowers the window's mean, and so lifts the pulse
    scores = [true_score(readings[max(0, t - 1000) : t], np.sqrt) for t in range(1, 2201)]
    first = next(t for t, score in enumerate(scores, 1) if score > 5.5)
    assert first > 2000
    assert next(detector.t for x in readings.tolist() if detector.update(x)) == first


class Counting(Windowed):
    touched = 0

    def _sum_of_last(self, lag):
        self.touched += 1
        return super()._sum_of_last(lag)

    def _apply_step(self, start, end):
        self.touched += end - start
        super()._apply_step(start, end)


def test_no_quiet_reading_goes_through_the_window_and_nearly_all_test_a_few_splits():
    detector, touched = Counting(1, 1000), []
    for x in noise(30_000, level=1e4).tolist():
        detector.touched = 0
        assert not detector.update(x)
        touched.append(detector.touched)
    assert max(touched) < 100 and np.quantile(touched[2000:], 0.98) <= 5
