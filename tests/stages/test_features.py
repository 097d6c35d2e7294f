"""Spreads, counters and angles."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stepwatch
from benchmarks.features import CASES, false_alarm_ratio
from helpers import fitted, json_lines, noise, stepped, write_csv
from lives import events, water_meter
from single_precision import alarms, firmware


def watching(recording, watch, **options):
    return fitted(recording, watch=watch, **{"arl": 1e6, **options}).settings


@pytest.fixture(scope="module")
def spread():
    return watching(noise(8000, level=9.8, sigma=0.5), "spread")


def test_a_spread_is_told_in_the_sensors_units_and_as_soon_down_as_up(spread):
    readings = 9.8 + noise(6000, 1) * np.repeat([0.5, 2, 0.5], 2000)
    up, down = events(readings, spread)
    assert (up.kind, down.kind) == ("spread", "spread") and up.shift > 0 > down.shift
    assert (up.before, up.after, down.after) == pytest.approx((0.5, 2, 0.5), rel=0.2)
    assert up.row - 2000 <= 48 and down.row - 4000 <= 48


def test_a_step_in_the_level_is_no_change_of_spread(spread):
    assert events(stepped(noise(4000, 1, sigma=0.5), (2003, 100)), spread) == []


def test_a_machine_recorded_while_off_needs_only_the_smallest_spread():
    settings = watching(np.zeros(1000), "spread", min_step=2)
    found = events(noise(4000) * np.repeat([0, 0.6, 0, 3], 1000), settings)
    assert [alarm.change_row for alarm in found] == [pytest.approx(3001, abs=16)]


def test_a_spread_in_single_precision(spread):
    readings = np.float32(101_325 + noise(6000, 1) * np.repeat([0.5, 2], 3000))
    [alarm] = stepwatch.Calibrated(**spread).process(readings)
    assert alarms(firmware().Calibrated(**spread), readings) == [(alarm.t, alarm.change)]


def test_level_and_spread_are_watched_together_and_a_fault_is_told_once(cli, tmp_path):
    readings = stepped(noise(6000) * np.repeat([1, 4], [4000, 2000]), (3000, 8))
    readings[2500:2520] = np.nan
    log = write_csv(tmp_path / "log.csv", a=readings, b=noise(6000, 1))
    options = ["--train", 2000, "--watch", "a=level", "--watch", "a=spread", "--arl", 1e6]
    found = json_lines(cli("detect", log, *options, "--format", "jsonl").out)
    assert [f.get("kind", f["event"]) for f in found[:3]] == ["fault", "recovered", "level"]
    assert [f["change_row"] // 100 for f in found if f.get("kind") == "spread"] in ([39], [40])
    assert {f["channel"] for f in found} == {"a"}


@pytest.mark.slow
def test_a_machine_that_shakes_ever_worse_is_no_storm(spread):
    shaking = noise(30_000, 2, 9.8, 0.5 * np.append(np.ones(5000), np.geomspace(3, 30, 25_000)))
    assert 1 <= len(events(shaking, spread)) <= 6
    assert len(events(shaking, watching(noise(8000, level=9.8, sigma=0.5), "level"))) <= 15


def test_a_wrap_a_restart_and_a_gap_are_no_change_of_rate():
    pulses = np.random.default_rng(0).poisson(np.repeat([20, 30], [9000, 500]))
    totals = (pulses.cumsum() % 65536).astype(float)
    settings = watching(totals[:4000], "counter")
    totals[5000:] = (totals[5000:] - totals[5000]) % 65536
    totals[7000:7005] = np.nan
    [alarm] = events(totals, settings)
    assert (alarm.kind, alarm.change_row) == ("counter", pytest.approx(9001, abs=8))
    assert (alarm.before, alarm.after) == pytest.approx((20, 30), abs=2.5)


def test_a_leak_of_a_count_in_four_readings_is_found_under_irregular_use_and_cleared():
    settings = watching(water_meter(6000), "counter", arl=500_000)
    totals = water_meter(9000, 1) + np.clip(np.arange(9000) - 5000, 0, 2000) // 4
    detector = stepwatch.Limit(**settings)
    alarm, cleared = stepwatch.detect(totals, detector)
    assert 5000 < alarm.row < 5600 and alarm.after == pytest.approx(0.25, abs=0.06)
    assert cleared.event == "cleared" and 7000 < cleared.row < 7200
    assert stepwatch.check(totals, detector).difference is None


def test_an_angle_turns_through_north_without_a_leap():
    settings = watching(noise(3000, 0, 0, 8) % 360, "angle")
    readings = stepped(noise(6000, 1, 355, 8), (4000, 50))
    readings[1000:1008:2] += 180  # a gust that spins the vane
    [alarm] = events(readings % 360, settings)
    assert (alarm.kind, alarm.change_row) == ("angle", 4001)
    assert (alarm.before, alarm.after) == pytest.approx((355, 45), abs=8) and alarm.shift > 0


def test_low_counts_need_no_option(cli, tmp_path):
    found = 0
    for seed in range(10):
        counts = np.random.default_rng(seed).poisson(np.repeat([0.3, 1.5], [1500, 500]))
        log = write_csv(tmp_path / "log.csv", cps=counts)
        rows = [f["change_row"] for f in json_lines(cli("detect", log, "--format", "jsonl").out)]
        found += rows == [pytest.approx(1501, abs=30)]
    assert found == 10


@pytest.mark.parametrize("case", ["spread, Gaussian", "counter, 20 a reading", "angle, 30 degrees"])
def test_the_rate_asked_for_holds(case):
    assert 0.1 < false_alarm_ratio(*CASES[case], 5000, 200_000, 0) <= 2


@pytest.mark.slow
@settings(max_examples=15)
@given(
    seed=st.integers(0, 2**32),
    feature=st.sampled_from(
        [
            {"watch": "spread", "block": 4, "least_spread": 0.1},
            {"watch": "counter", "block": 1},
            {"watch": "counter", "block": 3},
            {"watch": "angle"},
            {},
        ]
    ),
    hold=st.sampled_from([0, 1, 40]),
    cuts=st.lists(st.integers(0, 3000), max_size=5),
)
def test_firmware_and_mirror_agree_in_any_chunks(seed, feature, hold, cuts):
    rng = np.random.default_rng(seed)
    readings = rng.normal(rng.normal(5, 4, 30).repeat(100), rng.choice([0.3, 2], 10).repeat(300))
    readings = readings.cumsum() % 900 if feature.get("watch") == "counter" else readings % 360
    for start in rng.integers(0, 3000, 8):
        readings[start : start + rng.integers(1, 40)] = rng.choice([np.nan, 3.0])
    options = {"noise": [0.8, 0.6, 0.4, 0.3], "threshold": 4, "spike_size": 4, "stuck_readings": 9}
    options |= {"gap_readings": 4, "hold_readings": hold, "band": [0, 2], **feature}
    whole, chunked = stepwatch.Calibrated(**options), stepwatch.Calibrated(**options)
    assert stepwatch.check(readings, whole).difference is None
    found = [alarm for part in np.split(readings, sorted(cuts)) for alarm in chunked.process(part)]
    assert [(a.t, a.change) for a in found] == [(a.t, a.change) for a in whole.process(readings)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("readings", "advice"),
    [
        (np.random.default_rng(0).poisson(3, 2000).cumsum() % 4096, "--watch counter"),
        (noise(2000, 0, 0, 10) % 360, "--watch angle"),
        (noise(2000, 0, 180, 10), None),
        (noise(2000) + np.arange(2000) / 10, None),
    ],
)
def test_calibrate_suggests_a_watch_and_never_switches(readings, advice):
    profile = stepwatch.calibrate(readings)
    assert "watch" not in profile.settings
    assert [advice in words for words in profile.warnings if "--watch" in words] == [True] * bool(
        advice
    )


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--watch", "colour"], "--watch must be"),
        (["--watch", "wind=angle"], "--watch names 'wind'"),
        (["--watch", "counter"], "--watch counter is for a running total"),
        (["--watch", "angle"], "--watch angle is for degrees"),
        (["--watch", "angle", "--watch", "level"], "goes with no other"),
        (["--above", 1, "--below", 2], "swap --above and --below"),
        (["--above", "warm"], "--above"),
        (["--above", "nan"], "--above must be"),
        (["--below", 1, "--below", 2], "--below is given twice"),
        (["--hold", "5min"], "--hold needs the sample rate"),
        (["--sigma", 1, "--above", 3], "--above does not go with --sigma"),
    ],
)
def test_a_setting_that_makes_no_sense_is_named(cli, tmp_path, options, named):
    log = write_csv(tmp_path / "log.csv", x=noise(500, level=1000))
    assert named in cli("detect", log, *options, status=2).err


@pytest.mark.slow
def test_a_fermentation_that_stops_is_one_change_of_slope(cli, tmp_path):
    gravity = 1.055 - 6e-5 * np.minimum(np.arange(1400), 800) + noise(1400, sigma=3e-4)
    log = write_csv(tmp_path / "log.csv", gravity=gravity)
    [alarm] = json_lines(cli("detect", log, "--watch", "slope", "--format", "jsonl").out)
    assert (alarm["kind"], alarm["change_row"]) == ("slope", pytest.approx(800, abs=60))
    assert (alarm["before"], alarm["after"]) == pytest.approx((-6e-5, 0), abs=1.5e-5)
    assert "agree" in cli("check", log, "--watch", "slope").out
