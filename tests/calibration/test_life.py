"""What calibration makes of sensors that are not at rest, and what it says."""

import re

import numpy as np
import pytest

import stepwatch
from benchmarks.signals import FURTHER, SENSORS
from helpers import json_lines, noise, stepped, write_csv
from lives import DAY, calibrated, events, fitted, room
from stepwatch.calibration.cycles import find_period
from stepwatch.calibration.fit import fit


def with_showers(readings, size, seed=0):
    rng = np.random.default_rng(seed)
    starts = np.arange(30, len(readings) - 60, 60) + rng.integers(0, 30, (len(readings) - 31) // 60)
    readings = readings.copy()
    for start in starts:
        readings[start:][:40] += size * np.exp(-np.arange(len(readings[start:][:40])) / 8)
    return readings, starts


@pytest.mark.slow
def test_a_daily_cycle_is_found_and_said():
    assert dict(calibrated(room(7))._summary)["Cycle"].startswith("a daily cycle")


@pytest.mark.parametrize("period", [16, 50, 333, 2500])
def test_any_period_is_found_without_a_rate(period):
    wave = np.arange(12 * period + 200) % period < period / 3
    found = find_period(10 * wave + noise(len(wave), sigma=0.2), None)
    assert found.readings == pytest.approx(period, rel=0.04) and found.is_clear


@pytest.mark.parametrize("name", SENSORS | FURTHER)
def test_noise_has_no_period(name):
    for seed in range(5):
        readings = (SENSORS | FURTHER)[name](np.random.default_rng(seed), np.zeros(5000))
        assert find_period(readings, None) is None


@pytest.mark.slow
def test_frequent_events_are_normal_unless_min_step_asks_for_them_for_life():
    readings, starts = with_showers(room(120, growth=3), 6)
    plain = calibrated(readings[: 14 * DAY])
    assert "learnt as normal" in dict(plain._summary)["Frequent events"]
    kinds = [alarm.kind for alarm in events(readings, plain.settings)]
    assert kinds.count("level") <= 3 and len(kinds) <= 10  # of 286 showers, and the weather
    asked = calibrated(readings[: 14 * DAY], min_step=4)
    assert "every move of 4 or more within" in dict(asked._summary)["Frequent events"]
    quick = [alarm for alarm in events(readings, asked.settings) if alarm.kind == "level"]
    rises = [alarm.change_row - 1 for alarm in quick if alarm.shift > 0]
    assert rises == pytest.approx(starts.tolist(), abs=3)


@pytest.mark.slow
def test_a_step_of_just_min_step_is_reported_every_time_on_a_steady_sensor():
    settings = fit(noise(5000), 1e5, {"min_step": 6}).settings
    found = events(noise(60_000, 1) + 6 * (np.arange(60_000) // 200 % 2), settings)
    assert len(found) == 299


def test_a_min_step_within_the_noise_is_not_promised():
    profile = calibrated(room(14), min_step=0.001)
    assert "lost in the noise" in dict(profile._summary)["Frequent events"]
    assert "within the noise" in profile.warnings[0]


def test_plain_detect_lists_every_step_of_a_cycle(cli, tmp_path):
    log = write_csv(tmp_path / "log.csv", x=noise(4000) + 30 * (np.arange(4000) // 200 % 2))
    assert len(json_lines(cli("detect", log, "--format", "jsonl").out)) == 19
    assert len(json_lines(cli("detect", log, "--train", 2000, "--format", "jsonl").out)) == 10
    assert cli("detect", log, "--train", 2000, "--arl", 1e5).out == ""


@pytest.mark.slow
def test_a_larger_step_waits_only_for_the_spikes_that_there_are():
    smooth = calibrated(room(14))
    assert smooth.settings["spike_readings"] == 0
    assert [round(delay.readings) for delay in smooth.delays[2:]] == [1, 1]
    spiky = room(14)
    spiky[[300, 900, 1500, 1501]] += 20
    settings = fitted(spiky)
    assert settings["spike_readings"] == 2 and events(spiky, settings) == []


@pytest.mark.slow
def test_the_evidence_is_what_detect_prints(cli, tmp_path):
    times = np.datetime64("2025-01-01T00:00") + 10 * np.arange(14 * DAY)
    log = write_csv(tmp_path / "log.csv", time=times, temp=stepped(room(14), (1000, 9)))
    said = " ".join(cli("calibrate", log, "-o", tmp_path / "p.json").out.split())
    alarms = json_lines(
        cli("detect", log, "--profile", tmp_path / "p.json", "--format", "jsonl").out
    )
    rows = ", ".join(str(alarm["row"]) for alarm in alarms)
    assert re.search(rf"the recording raises {len(alarms)} alarms? \(at rows? {rows}\)", said)
    assert alarms[-1]["change_row"] == 1001


@pytest.mark.parametrize(("days", "words"), [(0.2, "what a day does"), (2, "7 days or more")])
def test_a_recording_that_is_too_short_for_its_sensor_says_what_will_happen(days, words):
    [warning] = calibrated(room(2, day=8640)[: int(days * 8640)], 8640).warnings
    assert words in warning and "Until the board has learnt" in warning


def test_learning_can_be_turned_off(cli, tmp_path):
    log = write_csv(tmp_path / "log.csv", x=noise(2000))
    assert "off" in cli("calibrate", log, "-o", tmp_path / "p.json", "--fixed-scale").out
    [profile] = stepwatch.load_profile(tmp_path / "p.json")
    assert profile.settings["fixed_scale"] and not {"jitter", "day_readings"} & set(
        profile.settings
    )
