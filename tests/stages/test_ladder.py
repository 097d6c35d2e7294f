import numpy as np
import pytest

import ustepwatch
from helpers import firmware_alarms, json_lines, noise, stepped, write_csv
from lives import events, fitted, freezer, rise, room
from stepwatch.database.events import Event

DAY = 1440


@pytest.fixture(scope="module")
def settings():
    """With the range off, which would tell most of these first."""
    return fitted(freezer(3), DAY) | {"range_readings": 0}


def warming(length, start, hours):
    return 31 * np.clip((np.arange(length) - start) / (60 * hours), 0, 1)


@pytest.mark.slow
@pytest.mark.parametrize(("hours", "warmest"), [(48, -12), (480, -10)])
def test_a_freezer_that_warms_however_slowly_is_one_alarm_while_it_is_still_cold(
    settings, hours, warmest
):
    days = min(12 + hours // 24, 30)
    rise = warming(days * DAY, 8 * DAY, hours)
    [alarm] = events(freezer(days, 1) + rise, settings)
    assert alarm.kind == "range" and -18.5 < rise[alarm.row] - 18.5 < warmest
    assert alarm.before < -15 and alarm.after > alarm.before + 3
    assert 8 * DAY <= alarm.change_row < alarm.row


@pytest.mark.slow
def test_a_slow_mending_and_a_second_failure_are_found_too(settings):
    fails = [np.minimum(warming(20 * DAY, day * DAY, 72), 15) for day in (2, 14)]
    mended = np.minimum(warming(20 * DAY, 6 * DAY, 72), 15)
    found = events(freezer(20) + sum(fails) - mended, settings)
    assert [(alarm.row // DAY, alarm.shift > 0) for alarm in found] == [
        (2, True),
        (6, False),
        (14, True),
    ]


def test_a_step_that_was_reported_is_not_reported_again(settings):
    assert [alarm.kind for alarm in events(stepped(freezer(4), (2000, 25)), settings)] == ["level"]


def test_a_door_does_not_excuse_the_failure_after_it(settings):
    readings = freezer(6) + warming(6 * DAY, 2000, 48)
    readings[2000:2020] += 12
    assert [alarm.kind for alarm in events(readings, settings)] == ["level", "level", "range"]


@pytest.mark.slow
def test_a_season_is_followed_in_silence(settings):
    assert events(freezer(60) + np.linspace(0, 5, 60 * DAY), settings) == []


@pytest.mark.slow
def test_a_slow_alarm_is_dated_from_near_its_start():
    readings = room(30, 2) + 12 * rise(30 * 144, 22 * 144, 144)
    [alarm] = events(readings, fitted(readings[: 14 * 144]))
    assert alarm.kind == "range" and alarm.row - alarm.change_row >= 12
    assert alarm.change_row == pytest.approx(22 * 144, abs=24)


@pytest.mark.slow
def test_a_board_with_no_profile_sees_a_slow_failure():
    readings = room(40, 2) + 12 * rise(40 * 144, 30 * 144, 144)
    alarms = firmware_alarms(ustepwatch.SelfCalibrating(rate_hz=144 / 86400), readings)
    assert [shift > 0 for t, _, shift in alarms if 30 * 144 < t < 33 * 144] == [True]


def test_plain_detect_lists_a_slow_rise_on_a_rippling_level(cli, tmp_path):
    at = np.arange(3000)
    level = np.sin(at / 13) + noise(3000, sigma=0.1) + 9 * np.clip((at - 2000) / 250, 0, 1)
    log = write_csv(tmp_path / "log.csv", x=level)
    found = json_lines(cli("detect", log, "--format", "jsonl").out)
    assert 0 < len(found) <= 2 and all(2000 < alarm["row"] < 2350 for alarm in found)
    assert found[-1]["after"] - found[0]["before"] > 7


def test_a_slow_alarm_says_over_what_time_the_level_moved():
    times = {"time": "2026-01-02T14:00:00Z", "change_time": "2026-01-02T00:00:00Z"}
    alarm = Event("alarm", "id", board="b", kind="range", before=-18, after=-9, unit="°C", **times)
    assert alarm.words() == "rose slowly from -18.0 to -9.0 °C over 14 hours"
