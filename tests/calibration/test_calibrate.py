import json
from itertools import cycle

import numpy as np
import pytest

import stepwatch
from benchmarks.calibration import mean_delay, rate_ratio
from benchmarks.signals import FURTHER, SENSORS, autoregressive, gaussian, student
from helpers import fitted, json_lines, noise, stepped, write_csv
from stepwatch.calibration.fit import fit
from stepwatch.calibration.target import choose_target
from stepwatch.calibration.threshold import simulated_threshold
from stepwatch.units import parse_duration


@pytest.fixture
def quiet(tmp_path):
    times = np.datetime64("2025-03-14T10:00:00") + 2 * np.arange(3000)
    columns = {"time": times, "temp": noise(3000, 0, 21, 0.05), "hum": noise(3000, 1, 50, 0.4)}
    return write_csv(tmp_path / "quiet.csv", **columns)


@pytest.mark.slow
@pytest.mark.parametrize("name", SENSORS)
def test_the_rate_asked_for_is_the_rate_given_and_steps_are_seen(name):
    sensor = SENSORS[name]
    profile = stepwatch.calibrate(sensor(np.random.default_rng(11), np.zeros(20_000)), arl=5000)
    ratio = rate_ratio(profile.settings, sensor, 5000, 200_000, 11)
    assert (0.5 if sensor is gaussian else 0) <= ratio <= 2
    runs = 150 if sensor is autoregressive else 30  # one of its steps is lost in a false alarm
    assert mean_delay(profile.settings, sensor, 3, runs, 11) <= 60
    assert not profile.warnings


@pytest.mark.slow
@pytest.mark.parametrize("sensor", [*FURTHER.values(), student])
def test_a_far_target_holds_on_skewed_flickering_and_heavy_tailed_noise(sensor):
    recordings = (sensor(np.random.default_rng(seed), np.zeros(8640)) for seed in range(8))
    fits = [fit(recording, 250_000, {}).settings for recording in recordings]
    assert np.mean([rate_ratio(f, sensor, 250_000, 250_000, n) for n, f in enumerate(fits)]) <= 2


@pytest.mark.slow
@pytest.mark.parametrize("detector", ["windowed", "exact"])
def test_the_other_detectors_meet_the_rate_too(detector):
    profile = fitted(noise(20_000), arl=5000, detector=detector)
    assert 0.5 <= rate_ratio(profile.settings, gaussian, 5000, 200_000, 0) <= 2


@pytest.mark.slow
def test_a_threshold_carried_far_beyond_the_simulation_holds():
    detector = stepwatch.Dyadic(1, threshold=simulated_threshold(300_000, "dyadic", 0, 0))
    count = sum(len(detector.process(noise(3_000_000, seed))) for seed in range(10))
    assert 65 <= count <= 150


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "most"), [(0.5, 112), (1, 32), (2, 9.5)])
def test_delay_is_near_the_oracles(shift, most):
    profile = fitted(noise(20_000, 5), arl=choose_target(alpha=0.05, horizon=10_000).arl)
    assert mean_delay(profile.settings, gaussian, shift, 150, 0) <= most


@pytest.mark.slow
def test_the_stated_delays_hold_on_fresh_data():
    profile = stepwatch.calibrate(noise(20_000), arl=1e6)
    for delay in profile.delays:
        fresh = mean_delay(profile.settings, gaussian, delay.step, 40, 0)
        assert delay.readings == pytest.approx(fresh, rel=0.3)


def test_calibrate_then_detect_and_check(cli, quiet, tmp_path):
    profile = tmp_path / "profile.json"
    output = cli("calibrate", quiet, "-o", profile, "--missing", 85)
    assert "1 false alarm per month" in output.out and "times further" in " ".join(
        output.out.split()
    )
    first = profile.read_bytes()
    cli("calibrate", quiet, "-o", profile, "--missing", 85)
    assert profile.read_bytes() == first
    temp = json.loads(first)["channels"]["temp"]
    assert (temp["rate_hz"], temp["settings"]["missing"]) == (0.5, [85])

    readings = stepped(noise(900, 2, 21, 0.05), (500, 1))
    readings[100:150] = 85
    log = write_csv(tmp_path / "log.csv", temp=readings)
    found = json_lines(cli("detect", log, "--profile", profile, "--format", "jsonl").out)
    assert [(f["event"], f["row"]) for f in found] == [
        ("fault", 110),
        ("recovered", 151),
        ("alarm", 503),
    ]
    assert found[2]["change_row"] == 501
    assert "agree: 900 rows, 1 alarm" in cli("check", log, "--profile", profile).out


def test_train_reports_only_later_rows_and_does_not_look_ahead(cli, tmp_path):
    readings = stepped(noise(1500), (200, 20), (800, 20), (1300, -20))
    found = []
    for length in (1000, 1500):
        log = write_csv(tmp_path / "log.csv", x=readings[:length])
        output = cli("detect", log, "--train", 400, "--format", "jsonl")
        assert "at row 201" in output.err
        found.append(json_lines(output.out))
    assert [alarm["change_row"] for alarm in found[1]] == [801, 1301] and found[0] == found[1][:1]


def test_detect_with_no_options_says_what_it_assumed(cli, tmp_path):
    log = write_csv(tmp_path / "log.csv", x=stepped(noise(600), (40, 9), (300, -12)))
    output = cli("detect", log, "--format", "jsonl")
    assert [alarm["change_row"] for alarm in json_lines(output.out)] == [41, 301]
    assert "the log itself" in output.err and "1 false alarm in 6,000 readings" in output.err


@pytest.fixture(scope="module")
def usual_step():
    return stepwatch.calibrate(noise(4000)).smallest_step


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "slack"), [(0.6, 60), (3, 2), (-1000, 0)])
def test_a_step_in_the_recording_is_named_and_not_taken_for_noise(shift, slack, usual_step):
    profile = stepwatch.calibrate(stepped(noise(4000), (2500, shift)))
    [step] = profile._fit.recording.steps
    assert abs(step.before - 2500) <= slack and f"row {step.before + 1}" in profile.warnings[0]
    assert profile.smallest_step < 1.5 * usual_step


def test_a_stuck_stretch_in_the_recording_is_named_and_left_out():
    readings = noise(3000)
    readings[1000:2800] = 0.5
    profile = stepwatch.calibrate(readings)
    assert "row 1001" in profile.warnings[0] and profile.settings["stuck_readings"] == 8
    assert profile.noise == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_a_barely_quantised_recording_survives_a_level_between_two_codes():
    profile = fitted(np.round(noise(5000, sigma=0.15)), arl=1e6)
    assert profile.detector().process(np.round(noise(200_000, 1, 0.5, 0.15))) == []
    [alarm] = profile.detector().process(stepped(np.zeros(900), (700, 2)))
    assert alarm.change == 700


def test_a_constant_recording_needs_only_a_smallest_step():
    with pytest.raises(stepwatch.StepwatchError, match="--min-step"):
        stepwatch.calibrate([21.5] * 500)
    profile = stepwatch.calibrate([21.5] * 500, min_step=1)
    found = stepwatch.detect(stepped([21.5] * 3000, (1000, 0.25), (2000, 2)), profile.detector())
    assert [finding.change_row for finding in found] == [2001]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "length"), [*zip(SENSORS, cycle([50])), *zip(SENSORS, cycle([51, 64, 100]))]
)
def test_the_shortest_recordings_give_a_profile_and_a_warning(name, length):
    profile = stepwatch.calibrate(SENSORS[name](np.random.default_rng(1), np.zeros(length)))
    assert any("so short" in warning for warning in profile.warnings)
    assert profile.detector().process(stepped(np.zeros(300), (200, 500)) + noise(300, 0, 0, 0.01))


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["--false-alarms", "often"], "1/month"),
        (["--false-alarms", "1/eon"], "month"),
        (["--false-alarms", "1/second"], "one in 50"),
        (["--arl", "nan"], "one in 50"),
        (["--alpha", 0.05], "--horizon"),
        (["--alpha", 2, "--horizon", 9], "below 1"),
        (["--arl", 5000, "--false-alarms", "1/day"], "one target"),
        (["--min-step", -1], "min_step"),
        (["--rate", 0], "above 0"),
        (["--seed", -1], "--seed"),
    ],
)
def test_a_bad_option_names_the_cure_and_leaves_the_old_profile(
    cli, quiet, tmp_path, arguments, cure
):
    profile = tmp_path / "profile.json"
    profile.write_text("old")
    assert cure in cli("calibrate", quiet, "-o", profile, *arguments, status=2).err
    assert profile.read_text() == "old"


def test_what_to_record_is_said(cli, tmp_path):
    output = tmp_path / "profile.json"
    short = write_csv(tmp_path / "short.csv", x=noise(20))
    assert "at least 50" in cli("calibrate", short, "-o", output, status=2).err
    untimed = write_csv(tmp_path / "untimed.csv", x=noise(200))
    assert (
        "--rate" in cli("calibrate", untimed, "-o", output, "--false-alarms", "1/day", status=2).err
    )
    assert "input itself" in cli("calibrate", untimed, "-o", untimed, status=2).err


@pytest.mark.parametrize(
    ("edit", "cure"),
    [
        (lambda text: text[:50], "not a profile's JSON"),
        (lambda text: "[]", "stepwatch calibrate"),
        (lambda text: text.replace('"version": 4', '"version": 5'), "update stepwatch"),
        (lambda text: text.replace('"both"', '"left"'), "direction must be"),
        (lambda text: text.replace('"temp"', '"a"').replace('"hum"', '"b"'), "--column"),
    ],
)
def test_a_bad_profile_names_the_cure(cli, quiet, tmp_path, edit, cure):
    profile = tmp_path / "profile.json"
    stepwatch.save_profile(profile, map(fitted, stepwatch.read_log(quiet)))
    profile.write_text(edit(profile.read_text()))
    assert cure in cli("detect", quiet, "--profile", profile, status=2).err


@pytest.mark.parametrize(
    ("text", "seconds"), [("90", 90), ("1.5h", 5400), ("2 days", 172800), ("ms", 0.001)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.slow
def test_plan_agrees_with_what_calibration_then_delivers(cli):
    result = stepwatch.plan(2, 0.5, alpha=0.05, horizon=10_000)
    assert result.least_delay == pytest.approx(4 * np.log(20))
    assert result.options[0].delay.readings == pytest.approx(420, rel=0.2)
    assert result.detectable and not stepwatch.plan(2, 0.5, after=100).detectable
    output = cli("plan", "--noise", 1, "--step", 1, "--after", 5, "--rate", 10).out
    assert "no: it needs" in output and output.count("seldom found") == 3
    assert "--noise" in cli("plan", "--noise", 0, "--step", 1, status=2).err
