"""Rails and gaps."""

import numpy as np
import pandas as pd
import pytest

import stepwatch
from helpers import fitted, json_lines, noise, stepped, write_csv
from lives import DAY, calibrated, events, room


def kinds(found):
    return [(finding.kind or finding.fault or finding.event, finding.row) for finding in found]


@pytest.mark.parametrize(("rail", "rails"), [(0, [96, 104]), (0, [0, 104]), (120, [96, 120])])
def test_a_rail_is_no_fault_and_hides_no_step(rail, rails):
    readings = noise(2000, level=100)
    readings[1000:1500] = rail
    assert kinds(events(readings, rails=rails)) == [("level", 1003), ("level", 1503)]


@pytest.mark.parametrize("value", [65535, -127, 100.5])
def test_a_leap_to_an_unknown_end_or_a_freeze_is_still_a_fault(value):
    readings = noise(2000, level=100)
    readings[1000:1500] = value
    assert kinds(events(readings, rails=[96, 104])) == [("stuck", 1008), ("recovered", 1501)]


def test_a_rail_that_the_recording_never_reached_is_learnt():
    readings = np.minimum(100, noise(4000) + np.linspace(80, 110, 4000))
    assert events(readings, rails=[76, 84], drift_readings=16) == []


@pytest.mark.slow
def test_daylight_is_calibrated_with_its_nights():
    light = np.maximum(
        0, 300 * (room(45) - 20 - np.repeat(room(45).reshape(-1, DAY).mean(1) - 20, DAY))
    )
    profile = calibrated(light[: 14 * DAY])
    assert "except at 0" in dict(profile._summary)["Faults"] and not profile.warnings
    assert not [found for found in events(light, profile.settings) if found.fault]


def wave_with_a_gap(step=0):
    minutes = np.r_[:2000, 2500:4000]
    readings = 5 * np.sin(minutes / 200) + noise(len(minutes), sigma=0.03) + step * (minutes > 2000)
    return pd.Series(readings, pd.Timestamp("2025-01-01") + pd.to_timedelta(minutes, "min"))


@pytest.mark.slow
def test_a_gap_in_a_log_is_no_step_and_no_fault(cli, tmp_path):
    series = wave_with_a_gap()
    log = write_csv(tmp_path / "log.csv", time=series.index, level=series)
    assert cli("detect", log).out == ""
    assert "not quiet" not in cli("calibrate", log, "-o", tmp_path / "p.json").err
    assert cli("detect", log, "--profile", tmp_path / "p.json").out == ""
    assert "agree: 3,500 rows" in cli("check", log, "--profile", tmp_path / "p.json").out
    leapt = write_csv(tmp_path / "leapt.csv", time=series.index, level=wave_with_a_gap(500))
    found = json_lines(
        cli("detect", leapt, "--profile", tmp_path / "p.json", "--format", "jsonl").out
    )
    assert [(alarm["event"], alarm["change_row"]) for alarm in found] == [("alarm", 2001)]


def test_a_series_has_its_gaps_too():
    series = wave_with_a_gap()
    assert stepwatch.detect(series, fitted(series[:2000]).detector()) == []


def test_a_sensor_that_is_dead_on_both_sides_of_a_gap_is_one_fault():
    series = wave_with_a_gap()
    detector = fitted(series[:1900]).detector()
    series.iloc[1995:2050] = np.nan
    # It is dead at its tenth missing row, since the gap itself counts for none.
    assert kinds(stepwatch.detect(series, detector)) == [("dead", 2005), ("recovered", 2051)]


def test_a_spike_as_the_first_reading_after_a_gap_is_ignored():
    readings = stepped(noise(2000), (1100, 2))
    readings[1000:1100], readings[1100] = np.nan, 85
    found = events(readings, drift_readings=64, gap_readings=32, dead_readings=500)
    assert found == []


def faults(readings, recording, day=DAY):
    found = events(readings, fitted(recording, rate_hz=day / 86400).settings)
    return [finding.row for finding in found if finding.fault]


def test_a_sensor_that_slides_away_and_freezes_is_stuck_within_the_stated_time():
    slide = np.interp(np.arange(1500), [300, 900], [20, -146])
    slide[:900] += noise(900, 1, sigma=0.2)
    assert faults(slide, noise(2000, 0, 20, 0.2)) == [900 + DAY]


@pytest.mark.slow
@pytest.mark.parametrize("dark", [0, 0.4])
def test_nights_that_the_recording_never_saw_are_not_called_stuck_for_long(dark):
    minutes = np.arange(8 * 1440)
    light = np.maximum(dark, (300 + noise(len(minutes))) * np.sin(2 * np.pi * minutes / 1440))
    assert faults(light, light[300:420], 1440) == []


@pytest.mark.slow
def test_a_coarse_sensor_earns_patience_and_still_sticks():
    readings = (room(60, 1) * 4).round() / 4
    readings[50 * DAY :] = readings[50 * DAY]
    *false, stuck = faults(readings, readings[:60] + noise(60, sigma=0.01))
    assert len(false) <= 3 and 50 * DAY < stuck < 55 * DAY
