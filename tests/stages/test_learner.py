import numpy as np
import pytest

import helpers
import stepwatch
import ustepwatch
from helpers import firmware_alarms, noise, stepped
from lives import DAY, events, fitted, room


@pytest.fixture(scope="module")
def settings():
    return fitted(room(14))


def scale_after(readings, settings):
    detector = ustepwatch.Calibrated(**settings)
    assert detector.scale == pytest.approx(1)
    firmware_alarms(detector, readings)
    return detector.scale


@pytest.mark.slow
def test_the_rate_holds_while_a_room_grows_four_times_livelier():
    learning, fixed, allowed = 0, 0, 1.5 * 4 * 4
    for seed in range(4):
        readings = room(14 + 122, seed, growth=4)
        detector = stepwatch.Calibrated(**fitted(readings[: 14 * DAY]))
        learning += len(stepwatch.detect(readings, detector))
        if fixed / 2 <= allowed:
            frozen = fitted(readings[: 14 * DAY], fixed_scale=True)
            fixed += len(stepwatch.detect(readings, stepwatch.Calibrated(**frozen)))
    assert stepwatch.check(readings, detector).difference is None
    assert learning <= allowed < fixed / 2


def test_scale_tells_how_far_it_has_moved(settings):
    assert 2.2 < scale_after(20 + 3 * (room(90) - 20), settings) < 4
    assert 0.75 < scale_after(room(90, 1), settings) < 1.35
    assert (
        scale_after(room(30, growth=9), {**settings, "fixed_scale": True, "day_readings": 0}) == 1
    )


def test_a_few_real_events_do_not_deafen_it(settings):
    readings = room(40, 1)
    steps = [(DAY * day + 20, 30 * (-1) ** n) for n, day in enumerate((10, 11, 15, 19, 23))]
    assert scale_after(stepped(readings, *steps), settings) < 1.15 * scale_after(readings, settings)


@pytest.mark.slow
def test_a_burst_of_events_does_not_deafen_a_steady_sensor_in_its_first_day():
    settings = helpers.fitted(noise(10_000), rate_hz=1).settings
    steps = [(2000 * n, 40 * (-1) ** n) for n in range(1, 13)] + [(27_000, 1.5)]
    found = events(stepped(noise(27_200, 1), *steps), settings)
    assert [alarm.change_row for alarm in found] == pytest.approx([n for n, _ in steps], abs=15)


@pytest.mark.slow
def test_a_calm_spell_does_not_make_it_jumpy(settings):
    readings = room(80, 2)
    moves = np.diff(readings, prepend=readings[0])
    moves[10 * DAY : 70 * DAY] *= 0.1
    found = events(20 + moves.cumsum(), settings, cycle_readings=0)
    assert len(found) <= 1
    assert scale_after(20 + moves[: 70 * DAY].cumsum(), settings) > 0.7


def test_what_keeps_recurring_becomes_normal(settings):
    readings = room(60, 3)
    for day in range(5, 60):
        readings[day * DAY + day * 37 % 100 :][:12] += 1
    rows = np.array([alarm.row for alarm in events(readings, settings)])
    assert np.sum(rows < 15 * DAY) >= 4 and np.sum(rows > 30 * DAY) <= 2


def test_with_no_head_start_it_is_quiet_and_sees_less_at_first_than_later():
    def is_seen(at):
        readings = stepped(noise(at + 600, 4), (at, 1.2))
        found = firmware_alarms(ustepwatch.SelfCalibrating(rate_hz=0.1), readings)
        assert all(t > at for t, _, _ in found)
        return bool(found)

    assert (is_seen(600), is_seen(10 * 8640)) == (False, True)
    living = firmware_alarms(ustepwatch.SelfCalibrating(rate_hz=DAY / 86400), room(122, 5, 3))
    assert len(living) <= 8
