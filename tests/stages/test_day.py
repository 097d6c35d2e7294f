import numpy as np
import pytest

import ustepwatch
from helpers import fitted, noise, stepped
from lives import DAY, calibrated, events, rise, room, timed


def sine(days, start=0):
    """A clean daily swing, from so many readings after midnight."""
    at = start + np.arange(days * DAY)
    return 20 + 5 * np.sin(2 * np.pi * at / DAY) + noise(len(at), start, sigma=0.01)


@pytest.fixture(scope="module")
def clean():
    return fitted(timed(sine(14)))


@pytest.mark.parametrize("start", [0, 25, 72, 100])
def test_a_clean_daily_swing_is_silent_from_any_hour_and_a_small_change_is_seen_at_once(
    clean, start
):
    readings = sine(4, start)
    assert events(timed(readings, start_s=600 * start), clean.settings) == []
    readings[30:] += 3 * np.clip(np.arange(len(readings) - 30) / 12, 0, 1)
    [alarm] = events(timed(readings, start_s=600 * start), clean.settings)
    assert 30 < alarm.row < 50 and alarm.shift > 0


@pytest.mark.parametrize("start", [0, 25, 72, 100])
def test_a_board_that_is_never_told_the_time_finds_it_in_a_day(clean, start):
    readings = sine(6, start)
    readings[3 * DAY :] += 4 * np.clip(np.arange(3 * DAY) / 12, 0, 1)
    [alarm] = events(readings, clean.settings)
    assert 3 * DAY < alarm.row < 3 * DAY + 20


@pytest.mark.parametrize("start", [20, 70, 120])
def test_a_failure_on_a_day_of_doubt_is_not_taken_for_a_wrong_hour(clean, start):
    alarms = events(sine(4) + 15 * rise(4 * DAY, start, DAY // 2), clean.settings)
    assert alarms and start < alarms[0].row < 2 * DAY and alarms[0].shift > 0


@pytest.mark.parametrize("is_told", [True, False])
@pytest.mark.parametrize("cut", range(3 * DAY, 4 * DAY, 29))
def test_twelve_hours_without_power_raise_no_alarm(clean, cut, is_told):
    readings, on_again = sine(8).tolist(), cut + DAY // 2
    first, second = (ustepwatch.Calibrated(**clean.settings) for _ in range(2))
    first.set_time(-600 % 86400, clean.rate_hz)
    assert first.update_many(readings[:cut]) == -1
    ustepwatch.restore(second, ustepwatch.save(first))
    second.resume()
    assert not second.update(readings[on_again])
    if is_told:
        second.set_time(600 * on_again % 86400, clean.rate_hz)
        later = on_again + 60
        readings[later:] += 3 * np.clip(np.arange(len(readings) - later) / 12, 0, 1)
        assert later < second.update_many(readings, on_again + 1) < later + 20
    else:
        assert second.update_many(readings, on_again + 1) == -1


def test_the_time_is_not_heeded_by_a_board_that_plays_a_recording_faster_than_life(clean):
    told, untold = (ustepwatch.Calibrated(**clean.settings) for _ in range(2))
    told.set_time(40_000, 500)
    assert ustepwatch.save(told) == ustepwatch.save(untold)
    told.set_time(40_000, clean.rate_hz)
    assert ustepwatch.save(told) != ustepwatch.save(untold)


@pytest.mark.slow
def test_a_recording_with_no_times_is_not_taken_for_utc():
    profile, readings = fitted(sine(14, 50), rate_hz=1 / 600), sine(5, 50).tolist()
    detector = ustepwatch.Calibrated(**profile.settings)
    for at, x in enumerate(readings):
        if at % 6 == 0:
            detector.set_time(600 * at % 86400, profile.rate_hz)
        assert not detector.update(x)


@pytest.mark.slow
def test_a_step_that_is_ordinary_by_day_is_news_at_night():
    readings = room(30)
    profile = calibrated(readings[: 14 * DAY])
    step = 0.8 * profile.smallest_step
    noon, night = 25 * DAY + DAY // 4, 25 * DAY + 3 * DAY // 4
    for at, rows in ((noon, []), (night, [night + 1])):
        found = events(stepped(readings, (at, step))[: at + 20], profile.settings)
        assert [alarm.change_row for alarm in found if alarm.row > at] == rows


@pytest.mark.slow
def test_a_reading_every_ten_seconds_keeps_the_rate_and_sees_a_gradual_step():
    day = 8640
    readings = room(45, 1, growth=2, day=day)
    at = 40 * day
    readings[at:] += 2 * -np.expm1(-np.arange(5 * day) / 120)
    *false, alarm = events(
        readings[: at + day // 12], fitted(readings[: 14 * day], rate_hz=0.1).settings
    )
    assert len(false) <= 2 and at < alarm.row and alarm.shift > 0
    assert alarm.before == pytest.approx(readings[at], abs=0.4)
