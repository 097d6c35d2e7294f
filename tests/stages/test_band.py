import numpy as np
import pytest

from helpers import stepped
from lives import calibrated, events, freezer

DAY = 1440


@pytest.fixture(scope="module")
def settings():
    return calibrated(freezer(3), DAY).settings


def warming(length, start, hours):
    return 31 * np.clip((np.arange(length) - start) / (60 * hours), 0, 1)


@pytest.mark.slow
@pytest.mark.parametrize(("hours", "warmest"), [(48, -12), (480, -10)])
def test_a_freezer_that_warms_however_slowly_is_one_alarm_while_it_is_still_cold(
    settings, hours, warmest
):
    rise = warming(30 * DAY, 8 * DAY, hours)
    [alarm] = events(freezer(30, 1) + rise, settings)
    assert alarm.kind == "range" and -18.5 < rise[alarm.row] - 18.5 < warmest
    assert alarm.before < -15 and alarm.after > alarm.before + 3
    assert 8 * DAY <= alarm.change_row < alarm.row


@pytest.mark.slow
def test_a_second_failure_is_found_too(settings):
    fails = [np.minimum(warming(20 * DAY, day * DAY, 72), 15) for day in (2, 14)]
    mended = np.minimum(warming(20 * DAY, 6 * DAY, 72), 15)
    found = events(freezer(20) + sum(fails) - mended, settings)
    assert [alarm.row // DAY for alarm in found] == [2, 14]


def test_a_step_that_was_reported_is_not_reported_again(settings):
    assert [alarm.kind for alarm in events(stepped(freezer(4), (2000, 25)), settings)] == ["level"]


def test_a_door_does_not_excuse_the_failure_after_it(settings):
    readings = freezer(6) + warming(6 * DAY, 2000, 48)
    readings[2000:2020] += 12
    assert [alarm.kind for alarm in events(readings, settings)] == ["level", "level", "range"]


@pytest.mark.slow
def test_a_season_is_followed_in_silence(settings):
    assert events(freezer(60) + np.linspace(0, 5, 60 * DAY), settings) == []
