"""What must hold of any sensor, from calibration to its alarms."""

import numpy as np
import pytest

import stepwatch
from benchmarks.signals import autoregressive, gaussian, random_walk, student
from helpers import noise
from lives import DAY, fitted, rise, room
from stepwatch.calibration.watches import Wishes, fit_watches
from stepwatch.channel import Channel

RECORDED, START, LENGTH = 10 * DAY, 14 * DAY, 20 * DAY
each_case = pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 7])  # two rooms, and each noise
pytestmark = pytest.mark.slow


def case(seed):
    """Return a sensor's readings, and a change that is a few times what it can see."""
    rng = np.random.default_rng(seed)
    sensor = [None, gaussian, None, autoregressive, None, student, None, random_walk][seed % 8]
    readings = sensor(rng, np.zeros(LENGTH)) if sensor else room(LENGTH // DAY, seed)
    change = rise(LENGTH, START + rng.integers(DAY), rng.choice([0.1, 2, 18, DAY]))
    return readings, change * rng.choice([-12, 12])


def alarms(recording, readings, hold_s=None, **wishes):
    channel = Channel("x", recording[:RECORDED], DAY / 86400)
    [watch] = fit_watches(channel, 30.44 * DAY, Wishes(hold_s=hold_s, settings=wishes))
    return stepwatch.Calibrated(**watch.settings).process(readings)


def first_found(found, change):
    return next((a.t for a in found if a.t > START and a.shift * change[-1] > 0), np.inf)


@each_case
def test_another_unit_or_sign_changes_no_alarm(seed):
    readings, change = case(seed)
    step, factor, offset = 4 * (seed % 3 == 0), [-1, 1.8, -1e-3, 4096][seed % 4], 32 * seed
    readings += change
    expected = alarms(readings, readings, min_step=step)
    converted = factor * (readings + offset)
    found = alarms(converted, converted, min_step=step * abs(factor))
    assert [(a.t, a.change) for a in found] == [(a.t, a.change) for a in expected] != []
    assert [a.shift / factor for a in found] == pytest.approx([a.shift for a in expected], rel=0.01)


@each_case
def test_a_larger_change_is_found_no_later(seed):
    readings, change = case(seed)
    settings = fitted(readings[:RECORDED])
    times = [
        first_found(stepwatch.Calibrated(**settings).process(readings + size * change), change)
        for size in (0.25, 0.5, 1, 2, 8, 100)
    ]
    assert times == sorted(times, reverse=True) and times[2] < np.inf


@each_case
def test_an_option_loses_no_alarm_that_it_was_not_asked_to_drop(seed):
    readings, change = case(seed)
    assert first_found(alarms(readings, readings + change), change) < np.inf
    direction = "up" if change[-1] > 0 else "down"
    options = [{"min_step": 8}, {"min_step": 0.01}, {"hold_s": 7200}, {"direction": direction}]
    for wishes in (*options, options[0] | options[2] | options[3]):
        assert first_found(alarms(readings, readings + change, **wishes), change) < np.inf, wishes


@pytest.mark.parametrize("seed", range(0, 6, 2))
def test_reading_ten_times_as_often_loses_no_change(seed):
    change = 0.75 * case(seed)[1]
    often = room(LENGTH // DAY, seed, day=10 * DAY) + noise(10 * LENGTH, seed, sigma=0.03)
    moved = often + np.interp(np.arange(10 * LENGTH) / 10, np.arange(LENGTH), change)
    for every in (10, 1):
        settings = fitted(often[: 10 * RECORDED : every], 10 * DAY // every)
        found = stepwatch.Calibrated(**settings).process(moved[::every])
        assert any(a.t * every > 10 * START and a.shift * change[-1] > 0 for a in found), every
