"""Made-up sensors with an ordinary life, and ways to watch them."""

import numpy as np

import stepwatch
from helpers import noise
from stepwatch.calibration.fit import fit
from stepwatch.channel import Channel
from stepwatch.stages.filters import smooth

DAY = 144  # readings, one every ten minutes
WHITE = {"noise": [2 ** (-n / 2) for n in range(11)], "threshold": 5.5, "spike_size": 4.1}
WHITE["stuck_readings"] = 8
EVERY_EARLIER_STAGE = WHITE | {
    "peaks": [3 * deviation for deviation in WHITE["noise"]],
    "drift_readings": 32,
    "gap_readings": 8,
    "rails": [-3, 3],
    "day_readings": 96,
    "jitter": 1,
    "learn_readings": 96,
    "arl": 300,
    "band": [-1, 1],
    "band_readings": 3,
    "cycle_readings": 16,
    "cycle_swing": 20,
    "hold_readings": 6,
}
EVERY_STAGE = WHITE | {
    "drift_readings": 32,
    "gap_readings": 8,
    "rails": [-3, 3],
    "rail_readings": 96,
    "jitter": 1,
    "rung_readings": 2,
    "rungs": [2, 2, 1.5, 1],
    "learn_readings": 96,
    "arl": 300,
    "recovers": True,
    "range_readings": 4,
    "range_highs": [0.5, 0],
    "range_lows": [-0.5, 0],
    "range_swings": [0.5, 1],
    "range_age": 300,
    "experience": 300,
    "day_readings": 96,
    "day_moves": [0.1 * np.sin(np.pi * hour / 12).item() for hour in range(24)],
    "day_surprises": [2] * 24,
    "hours_are_utc": True,
    "cycle_readings": 16,
    "cycle_swing": 20,
    "min_step": 8,
    "sure_block": 4,
    "sure_readings": 16,
    "hold_readings": 6,
    "hold_step": 7,
}


def room(days, seed=0, growth=1, day=DAY):
    """A daily swing that differs from day to day, weather, and gusts that are livelier by day."""
    rng = np.random.default_rng(seed)
    time = np.arange(days * DAY) / DAY
    season = growth ** np.clip((time - 14) / max(1, days - 14), 0, 1)
    sun = np.interp(time, np.arange(days + 1), rng.lognormal(0, 0.3, days + 1))
    gusts = smooth(rng.standard_t(5, len(time)), 0.4, 0)[1:] * (1.3 + np.sin(2 * np.pi * time))
    moves = season * sun * (0.05 * np.cos(2 * np.pi * time) + 0.04 * gusts)
    level = 20 + 300 * smooth(moves, 1 / 300, 0)[1:]
    level = np.interp(np.arange(days * day) / day, time, level)
    return level + rng.normal(0, 0.01, len(level))


def freezer(days, seed=0):
    """A sawtooth of 3 degrees every 40 minutes, read each minute, and two defrosts a day."""
    minute = np.arange(days * 1440)
    defrost = 9 * np.clip(1 - np.abs(minute % 720 - 300) / 20, 0, 1)
    return -20 + 6 * np.abs(minute % 40 / 40 - 0.5) + defrost + noise(len(minute), seed, 0, 0.05)


def water_meter(length, seed=0, leak_from=None):
    """A total that is drawn on for a few readings now and then."""
    rng = np.random.default_rng(seed)
    flow = np.convolve(rng.random(length) < 0.012, np.ones(3), "same") * rng.integers(2, 15, length)
    return 9000 + (flow + (np.arange(length) >= (leak_from or length))).cumsum()


def calibrated(readings, day=DAY, **options):
    return stepwatch.calibrate(readings, rate_hz=day / 86400, **options)


def timed(readings, day=DAY, start_s=0):
    """Return a channel whose first reading is so long after a midnight in UTC."""
    times = 20_000 * 86400 + start_s + np.arange(len(readings)) * 86400 / day
    return Channel("x", np.asarray(readings), day / 86400, times, "utc")


def rise(length, start, readings):
    """Return a change of 1 with that time constant."""
    return -np.expm1(-np.maximum(np.arange(length) - start + 1, 0) / readings)


def events(readings, settings=WHITE, **changes):
    """Return the mirror's findings, after checking that the firmware does the same."""
    detector = stepwatch.Calibrated(**{**settings, **changes})
    difference = stepwatch.check(readings, detector).difference
    assert difference is None, difference
    return stepwatch.detect(readings, detector)


def fitted(readings, day=DAY, **options):
    """Return just the settings, which is quicker."""
    return fit(Channel("x", readings, day / 86400), 30.44 * day, options).settings


def cold(days, every_s=60, seed=0, defrosts=True):
    """A freezer that runs every half hour, and on most days defrosts to above zero."""
    minute = np.arange(round(days * 86400 / every_s)) * every_s / 60
    defrost = 22 * np.interp(minute % 2000, [1500, 1545, 1570], [0, 1, 0]) * defrosts
    return -20 + 5 * np.abs(minute % 29 / 29 - 0.5) + defrost + noise(len(minute), seed, 0, 0.03)
