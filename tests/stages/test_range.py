"""A reading that stays where it never has is told, once, whatever was learnt before."""

import numpy as np
import pytest

import helpers
import stepwatch
import ustepwatch
from helpers import firmware_alarms, noise, stepped
from lives import cold, events, fitted, rise, room
from stepwatch.calibration.trials import copied
from stepwatch.database.events import Event

DAY = 1440
DEAF = {"noise": [999], "rungs": [999] * 20, "cycle_readings": 0}  # in all but the range


def thaw(readings, every_s=60):
    return readings + (20 - readings) * rise(len(readings), 0, 12 * 3600 / every_s)


def door(readings, every_s=60):
    return readings + 15 * rise(len(readings), 0, 1200 / every_s)


def minutes_to_tell(detector, readings, every_s=60):
    """Return when a copy of it tells a rise, or infinity."""
    copy = copied(detector)
    told = (n for n, x in enumerate(readings.tolist()) if copy.update(x) and copy.shift > 0)
    return next(told, np.inf) * every_s / 60


def delays_through_life(every_s, ages):
    """Return the minutes in which a learning board tells a thaw and a door, at each age in days."""
    hour = round(3600 / every_s)
    readings, detector = (
        cold(ages[-1] + 1, every_s),
        ustepwatch.SelfCalibrating(rate_hz=1 / every_s),
    )
    delays, done = [], 0
    for at in (round(24 * hour * age) for age in ages):
        firmware_alarms(detector, readings[done:at])
        later, done = readings[at : at + 6 * hour], at
        delays.append([minutes_to_tell(detector, f(later, every_s), every_s) for f in (thaw, door)])
    return np.array(delays)


@pytest.fixture(scope="module")
def settings():
    return fitted(cold(7), DAY)


@pytest.mark.slow
def test_a_thaw_and_a_door_are_told_at_any_age_and_about_as_soon_at_any_rate():
    ages = [0.15, 0.5, 1.3, 2.7, 4.1, 5.5]
    slow, *faster = (delays_through_life(every_s, ages) for every_s in (60, 10, 2))
    for delays in (slow, *faster):
        assert (delays.max(axis=0) < [300, 150]).all(), delays
        assert (delays.mean(axis=0) < 1.5 * slow.mean(axis=0)).all()


@pytest.mark.slow
@pytest.mark.parametrize("every_s", [60, 5])
def test_a_profile_that_knows_defrosts_tells_a_door_and_is_otherwise_silent(every_s):
    day = 86400 // every_s
    readings = cold(10, every_s, seed=1)
    detector, done = stepwatch.Calibrated(**fitted(cold(7, every_s), day)), 0
    for at in range(day // 3, 9 * day, round(1.13 * day)):
        assert detector.process(readings[done:at]) == []
        opened, done = door(readings[at : at + round(day * 2.5 / 24)], every_s), at
        assert [alarm.shift > 0 for alarm in copied(detector).process(opened)] == [True]


def test_a_stay_says_how_high_and_for_how_long(settings):
    readings = cold(3, seed=1)
    readings[3000:] = door(readings[3000:])
    [alarm] = events(readings, settings, **DEAF)
    assert alarm.kind == "stay" and alarm.row - alarm.change_row >= 60
    stayed = readings[alarm.change_row - 1 : alarm.row]
    assert alarm.after == pytest.approx(stayed.min(), abs=0.5) and alarm.before < -15


def test_its_sentence_is_a_persons():
    times = {"time": "2026-01-02T14:10:00Z", "change_time": "2026-01-02T13:00:00Z"}
    alarm = Event("alarm", "", board="b", kind="stay", before=-19, after=-12, unit="°C", **times)
    words = "has been above -12.0 °C for 70 minutes"
    assert alarm.words() == f"{words}, which it never was before in ordinary life"
    assert alarm.headline() == f"b: {words}"


@pytest.mark.slow
@pytest.mark.parametrize(("hours", "start"), [(1, 3400), (12, 3000), (12, 3400), (48, 3000)])
def test_one_incident_is_one_alarm_whichever_stage_is_first(settings, hours, start):
    warming = 30 * np.clip((np.arange(6 * DAY) - start) / (60 * hours), 0, 1)
    assert [alarm.shift > 0 for alarm in events(cold(6, seed=1) + warming, settings)] == [True]


@pytest.mark.slow
def test_a_thaw_that_was_told_does_not_hide_the_next(settings):
    readings, starts = cold(12, seed=1), [2 * DAY, 6 * DAY]
    for start in starts:
        readings[start : start + 2 * DAY] = thaw(readings[start : start + 2 * DAY])
    rises = [alarm.row for alarm in events(readings, settings) if alarm.shift > 0]
    assert len(rises) == 2 and all(0 < n - at < 240 for n, at in zip(rises, starts, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(("days_apart", "told"), [(3, 2), (12, 3)])
def test_a_stay_becomes_normal_only_if_it_soon_comes_again(days_apart, told):
    readings = noise(30 * 144, 1)
    for start in range(100, 3 * days_apart * 144, days_apart * 144):
        readings[start : start + 36] += 30
    settings = fitted(noise(28 * 144)) | DEAF
    assert [alarm.kind for alarm in events(readings, settings)] == ["stay"] * told


@pytest.mark.slow
@pytest.mark.parametrize("days_later", [1, 12])
def test_a_failure_from_a_new_setting_is_told(settings, days_later):
    readings, at = stepped(cold(days_later + 3, seed=1), (DAY, 8)), (1 + days_later) * DAY + 700
    readings[at:] = thaw(readings[at:])
    rows = [alarm.row for alarm in events(readings, settings, **DEAF)]
    assert DAY < rows[0] < DAY + 300 and any(at < row < at + 360 for row in rows)


def test_a_return_that_was_told_excuses_no_failure_that_goes_the_same_way(settings):
    readings = cold(3, seed=1)
    readings[2200:2300] -= np.interp(np.arange(100), [0, 90, 94, 99], [60, 60, 30, 0])
    readings[2500:] = thaw(readings[2500:])
    found = events(readings, settings)
    assert {alarm.shift > 0 for alarm in found if alarm.row < 2500} == {True, False}
    assert any(2500 < alarm.row < 2740 and alarm.shift > 0 for alarm in found)


def pump(days, seed=0):
    """It runs for three hours each morning, and is read every ten minutes."""
    return 2 + 750.0 * (np.arange(days * 144) % 144 // 18 == 3) + noise(days * 144, seed, 0, 0.3)


@pytest.mark.slow
def test_a_daily_run_that_stops_and_one_that_does_not_end_are_told():
    settings = fitted(pump(14))
    assert events(pump(12, 1), settings) == []
    for level, within_hours in (2, 55), (752, 10):
        readings, at = pump(12, 1), 5 * 144 + 72  # the end of a run
        readings[at:] = level + noise(len(readings) - at, 2, 0, 0.3)
        [alarm] = events(readings, settings)
        assert at < alarm.row < at + 6 * within_hours and (alarm.shift > 0) == (level > 2)


@pytest.mark.slow
def test_an_outage_does_not_join_two_rests_into_a_missing_run():
    readings = pump(12, 1)
    readings[5 * 144 + 10 : 5 * 144 + 140] = np.nan
    assert [found.event for found in events(readings, fitted(pump(14)))] == ["fault", "recovered"]


def test_direction_hold_and_min_step_bind_it_too(settings):
    readings = cold(2.5, seed=1)
    readings[3000:3200] = door(readings[3000:3200])
    alone = settings | DEAF
    assert [alarm.kind for alarm in events(readings, alone)] == ["stay"]
    for wish in {"direction": "down"}, {"hold_readings": 240}, {"min_step": 25}:
        assert events(readings, alone | wish) == [], wish


@pytest.mark.slow
def test_its_alarms_are_a_part_of_those_asked_for_and_fewer_for_a_rarer_target():
    lives = [room(14 + 61, seed, growth=3) for seed in range(6)]
    profiles = [fitted(life[: 14 * 144]) | DEAF for life in lives]

    def stays(days):
        detectors = (stepwatch.Calibrated(**one | {"arl": days * 144}) for one in profiles)
        return sum(len(one.process(life)) for one, life in zip(detectors, lives, strict=True))

    yearly, monthly, often = map(stays, (365, 30.44, 3))
    assert yearly <= monthly < often and monthly <= 0.5 * 6 * 2


def test_a_sensor_that_never_moved_is_quiet_through_a_flicker_and_tells_a_thaw():
    readings = np.full(4 * DAY, -18.0)
    readings[2 * DAY : 2 * DAY + 200] += 1 / 16
    readings[3 * DAY :] = (16 * thaw(readings[3 * DAY :])).round() / 16
    [(t, _, shift)] = firmware_alarms(ustepwatch.SelfCalibrating(rate_hz=1 / 60), readings)
    assert 3 * DAY < t < 3 * DAY + 60 and shift > 0


def test_a_heading_has_no_range():
    assert "range_readings" in helpers.fitted(noise(600), rate_hz=1 / 600).settings
    heading = helpers.fitted(noise(600, 0, 180, 5), rate_hz=1 / 600, watch="angle")
    assert "range_readings" not in heading.settings
