import numpy as np
import pytest

from helpers import noise, stepped
from lives import DAY, calibrated, events, room
from stepwatch.stages.daily import Daily


@pytest.mark.parametrize("clock_error", [0, 0.005])
def test_the_hours_are_learnt_from_any_start_and_on_a_poor_clock(clock_error):
    phase = 2 * np.pi * (np.arange(60 * DAY) * (1 + clock_error) / DAY + 0.3)
    gusts = noise(len(phase), sigma=0.02) * np.where(np.sin(phase) > 0, 5, 1)
    readings = 5 * np.sin(phase) + gusts.cumsum()
    sizes, pulls = Daily(DAY).take(readings, np.arange(1, len(phase) + 1))
    late = slice(-10 * DAY, None)
    usual = 5 * 2 * np.pi / DAY * np.cos(phase[late])
    assert np.std(pulls[late] - usual) < 0.4 * np.std(usual)
    by_day, by_night = np.sin(phase[late]) > 0.5, np.sin(phase[late]) < -0.5
    assert sizes[late][by_day].mean() > 1.3 * sizes[late][by_night].mean()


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
        readings[: at + day // 12], calibrated(readings[: 14 * day], day).settings
    )
    assert len(false) <= 2 and at < alarm.row and alarm.shift > 0
    assert alarm.before == pytest.approx(readings[at], abs=0.4)
