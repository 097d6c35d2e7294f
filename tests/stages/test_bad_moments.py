"""What a board learns by itself cannot be spoilt by one bad moment."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import ustepwatch
from helpers import firmware_alarms, noise, on_micropython, stepped, tells
from lives import EVERY_EARLIER_STAGE, calibrated, cold, events, fitted, rise, room
from stepwatch.calibration.trials import copied

DAY = 1440
SAVED = Path(__file__).parent / "saved"  # by SelfCalibrating of 0.3.0, from `cold` with no defrost
GLITCHES = {
    "saturated": [65535] * 5,
    "power-on": [85] * 3,
    "unplugged": [-127] * 3,
    "largest": [3.4e38] * 4,
    "garbage": (1000 * noise(12)).tolist(),
}
each_glitch = pytest.mark.parametrize("glitch", GLITCHES.values(), ids=GLITCHES)


def with_glitch(readings, at, glitch):
    readings = np.array(readings)
    readings[at : at + len(glitch)] = glitch
    return readings


def restored(name):
    detector = ustepwatch.SelfCalibrating(rate_hz=1 / 60)
    ustepwatch.restore(detector, (SAVED / f"0.3.0-{name}.state").read_bytes())
    return detector


@each_glitch
@pytest.mark.parametrize("at", [0, 30, 100, 245, 497, 600])
@pytest.mark.parametrize("rate_hz", [None, 1, 1 / 60])
def test_a_glitch_hides_no_step(glitch, at, rate_hz):
    readings = stepped(with_glitch(noise(1200, 0, 20, 0.1), at, glitch), (1100, 5))
    alarms = firmware_alarms(ustepwatch.SelfCalibrating(rate_hz=rate_hz), readings)
    assert [change for t, change, _ in alarms if t > 1000] == [1100]


@each_glitch
def test_a_glitch_is_not_taken_for_the_step_of_a_coarse_sensor(glitch):
    readings = with_glitch(np.full(3000, 20.0), 100, glitch)
    readings[1200:1230] += 1 / 16
    alarms = firmware_alarms(ustepwatch.SelfCalibrating(rate_hz=1), stepped(readings, (2500, 3)))
    assert [change for _, change, _ in alarms] == [2500]


@pytest.mark.parametrize("at", [20, 100, 700, None])
@pytest.mark.parametrize("flickers", [False, True])
def test_one_bad_message_of_a_sensor_that_lies_still_hides_no_thaw(at, flickers):
    readings = np.full(DAY + 180, -18.0)
    readings[40:45] += flickers / 16
    readings[DAY:] += (16 * 38 * rise(180, 0, 720)).round() / 16
    readings = with_glitch(readings, at or 0, [85] * 10 * bool(at))
    alarms = firmware_alarms(ustepwatch.SelfCalibrating(rate_hz=1 / 60), readings)
    assert any(t > DAY and shift > 0 for t, _, shift in alarms)


def test_readings_of_any_size_crash_nothing(micropython):
    source = """
from ustepwatch import SelfCalibrating, restore, save
for size in 1e-37, 1e10, 3.4e38, 1e300:
    for every in 1, 7, 150:
        detector = SelfCalibrating(rate_hz=1 / 600)
        for n in range(1500):
            detector.update(size * (n * n % 11 - 5) / 5 if n % every < 4 else n % 3)
        restore(SelfCalibrating(rate_hz=1 / 600), save(detector))
        print(detector.learning, detector.score() >= 0)
"""
    assert set(on_micropython(micropython, source).splitlines()) == {"False True"}


@cache
def in_a_room(day):
    """Return a detector that has had so many days, and the readings of two more."""
    detector, at = ustepwatch.SelfCalibrating(rate_hz=1 / 60), round(day * DAY)
    readings = room(9, day=DAY)
    firmware_alarms(detector, readings[:at])
    return detector, readings[at : at + 2 * DAY]


@pytest.mark.slow
@each_glitch
@pytest.mark.parametrize("day", [0.2, 6.3])
def test_a_later_glitch_leaves_a_room_about_as_keen(glitch, day):
    earlier, readings = in_a_room(day)

    def smallest_step(readings):
        alarms = firmware_alarms(detector := copied(earlier), readings)
        return detector.sight(60)[0], len(alarms)

    step, alarms = smallest_step(with_glitch(readings, 0, glitch))
    clean_step, clean_alarms = smallest_step(readings)
    assert step < 2 * clean_step and alarms <= clean_alarms + 4


@cache
def step_with_no_glitch():
    return calibrated(cold(7), DAY).smallest_step


@pytest.mark.slow
@each_glitch
def test_a_glitch_in_a_recording_spoils_no_profile(glitch):
    glitchy = calibrated(with_glitch(cold(7), 100, glitch), DAY)
    assert glitchy.smallest_step < 2 * step_with_no_glitch()
    opened = cold(3, seed=1) + 15 * rise(3 * DAY, 3000, 20)
    [alarm] = glitchy.detector().process(opened[:3150])
    assert alarm.t > 3000


@pytest.mark.slow
def test_a_first_sample_of_nothing_but_garbage_is_taken_again_within_days():
    readings = with_glitch(noise(7 * DAY, 0, 20, 0.1), 0, 1000 * noise(520, 1))
    detector, step = (
        ustepwatch.SelfCalibrating(rate_hz=1 / 60),
        stepped(noise(9, 2, 20, 0.1), (3, 9)),
    )
    firmware_alarms(detector, readings[:DAY])
    assert not tells(detector, step)
    assert firmware_alarms(detector, readings[DAY:]) == [] and tells(detector, step)


@pytest.mark.slow
def test_a_profile_recovers_within_days_from_a_loose_wire():
    settings, readings = fitted(room(14)), room(20, 1)
    readings[3 * 144 : 5 * 144] += 300 * noise(2 * 144) * (np.arange(2 * 144) % 9 < 4)
    assert events(readings, settings) != []

    def deafness(days, recovers):
        detector = ustepwatch.Calibrated(**settings | {"recovers": recovers})
        firmware_alarms(detector, readings[: days * 144])
        return detector.scale

    assert deafness(6, True) > 20 and deafness(11, True) < 5 < deafness(11, False)


@pytest.mark.parametrize(
    ("options", "readings"),
    [
        ({"rate_hz": 1 / 3600}, 64),
        ({"rate_hz": 1 / 60}, 64),
        ({"rate_hz": 0.1}, 360),
        ({"rate_hz": 10}, 500),
        ({}, 500),
        ({"rate_hz": 1 / 60, "learn": 500}, 500),
    ],
)
def test_it_learns_for_an_hour_or_64_readings_and_then_sees_a_step(options, readings):
    detector = ustepwatch.SelfCalibrating(**options)
    assert firmware_alarms(detector, noise(readings - 1)) == [] and detector.learning
    assert firmware_alarms(detector, noise(30, 1)) == [] and not detector.learning
    assert tells(detector, 50 + noise(9, 2))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["learning", "watching", "deafened"])
def test_a_state_with_no_range_opens_whole_and_starts_a_young_one(name):
    detector = restored(name)
    assert (detector.t, detector.learning) == (300, True) or detector.t == 3 * DAY
    readings = cold(4, defrosts=False)[detector.t :]
    assert firmware_alarms(detector, readings[:300]) == [] and not detector.learning
    twin = ustepwatch.SelfCalibrating(rate_hz=1 / 60)
    ustepwatch.restore(twin, ustepwatch.save(detector))
    assert tells(twin, readings[300:600] + 39 * rise(300, 0, 720))


@pytest.mark.slow
def test_a_state_that_was_deafened_recovers_within_days():
    detector, readings = restored("deafened"), cold(9, defrosts=False)
    assert detector.sight(60)[0] > 1000
    assert firmware_alarms(detector, readings[3 * DAY :]) == [] and detector.sight(60)[0] < 15


def test_a_learner_that_was_saved_with_version_2_settings_goes_on_until_its_next_sample():
    detector, readings = ustepwatch.SelfCalibrating(), stepped(noise(900), (200, 40), (800, -40))
    ustepwatch.restore(detector, (SAVED / "0.3.0-version-2-settings.state").read_bytes())
    expected = firmware_alarms(ustepwatch.Calibrated(**EVERY_EARLIER_STAGE), readings[:300])
    assert firmware_alarms(detector, readings[:300]) == expected != []
    data, detector = ustepwatch.save(detector), ustepwatch.SelfCalibrating()
    ustepwatch.restore(detector, data)
    assert firmware_alarms(detector, readings[300:])[-1][1] == 800 and detector._range
