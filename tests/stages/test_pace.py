import re

import numpy as np
import pytest

from helpers import noise
from lives import calibrated, events

DAY = 1440


def thermostat(length, seed=0):
    """A wave whose period is 35 to 45 readings."""
    speeds = np.repeat(np.random.default_rng(seed).uniform(1 / 45, 1 / 35, length), 40)[:length]
    return 50 + 4 * np.sin(2 * np.pi * speeds.cumsum())


@pytest.fixture(scope="module")
def profile():
    return calibrated(thermostat(DAY) + noise(DAY, sigma=0.1), DAY)


@pytest.mark.slow
def test_a_cycle_is_found_said_and_normal(profile):
    assert profile.settings["cycle_readings"] == pytest.approx(40, abs=2)
    assert re.match(r"a cycle of (\d+) readings \(\1 minutes", dict(profile._summary)["Cycle"])
    assert events(thermostat(5 * DAY, 1) + noise(5 * DAY, 1, sigma=0.1), profile.settings) == []


def test_its_stopping_is_news_even_at_its_mean_level(profile):
    wave = thermostat(3000, 2)
    stop = 2000 + int(np.abs(wave[2000:2040] - 50).argmin())
    wave[stop:] = 50
    [alarm] = events(wave + noise(3000, 2, sigma=0.1), profile.settings)
    assert alarm.kind == "cycle" and alarm.row == pytest.approx(stop + 120, abs=15)
    assert alarm.change_row == pytest.approx(stop, abs=10)


def test_a_pause_that_keeps_coming_stops_being_news(profile):
    wave = thermostat(20_000, 3)
    wave = np.concatenate([np.pad(part, (0, 200), "edge") for part in np.split(wave, 20)])
    found = events(wave + noise(len(wave), 3, sigma=0.1), profile.settings)
    assert [alarm.kind for alarm in found].count("cycle") in (1, 2)


def test_four_times_the_pace_is_one_alarm_and_a_little_faster_is_none(profile):
    for pace, kinds in ((4, ["pace"]), (1.5, [])):
        phase = np.where(np.arange(3000) < 2000, 1, pace).cumsum() / 40
        wave = 50 + 4 * np.sin(2 * np.pi * phase) + noise(3000, 2, sigma=0.1)
        found = events(wave, profile.settings, noise=[9], rungs=[9])
        assert [alarm.kind for alarm in found] == kinds
        assert all(2000 < alarm.change_row < alarm.row < 2150 for alarm in found)


@pytest.mark.slow
def test_one_long_run_in_the_recording_does_not_turn_it_off():
    watts = 80.0 * (np.arange(5 * DAY) % 70 < 30) + np.abs(noise(5 * DAY))
    watts[2000:2200] = 80 + noise(200)
    profile = calibrated(watts[: 3 * DAY], DAY)
    assert "An alarm if it stops for" in dict(profile._summary)["Cycle"]
    watts[4 * DAY :] = 0
    [first] = events(watts[3 * DAY :], profile.settings)
    [alarm] = events(watts[3 * DAY :], profile.settings, range_readings=0)
    assert DAY < first.row <= alarm.row
    assert (
        alarm.kind == "cycle"
        and DAY < alarm.row <= DAY + profile.settings["cycle_readings"] * 3 + 5
    )
