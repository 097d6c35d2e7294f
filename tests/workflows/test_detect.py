import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from helpers import json_lines, noise, stepped, write_csv
from stepwatch.survey.plain_steps import plain_steps
from stepwatch.survey.wild_stretches import wild_stretches


@pytest.fixture
def log(tmp_path):
    temp = stepped(noise(400, 0, 21.4, 0.05), (250, 0.9))
    temp[[3, 249]] = np.nan, 85
    times = np.datetime64("2025-03-14T10:00:00") + np.arange(400)
    return write_csv(tmp_path / "log.csv", time=times, temp=temp, flat=noise(400, 1, 5, 0.05))


def test_rows_count_missing_readings(cli, log):
    [alarm] = json_lines(
        cli("detect", log, "--sigma", 0.05, "--missing", 85, "--format", "jsonl").out
    )
    assert alarm == {
        "event": "alarm",
        "channel": "temp",
        "row": 251,
        "change_row": 251,
        "shift": pytest.approx(0.9, abs=0.15),
        "time": "2025-03-14T10:04:10",
        "kind": "level",
        "before": pytest.approx(21.4, abs=0.01),
        "after": pytest.approx(22.3, abs=0.01),
    }


@pytest.mark.parametrize(
    "choice",
    [["exact"], ["windowed", "--window", 50], ["fixed-lag", "--lag", 1], ["dyadic", "--arl", 1e4]],
)
def test_each_detector_in_a_table(cli, log, choice):
    output = cli("detect", log, "--sigma", 0.05, "--missing", 85, "--detector", *choice).out
    assert [line.split()[:3] for line in output.splitlines()[1:]] == [["temp", "251", "alarm"]]


def test_no_alarm_is_a_finished_run(cli, log):
    output = cli("detect", log, "--sigma", 0.05, "--column", "flat", "--format", "jsonl")
    assert output.out == "" and "0 alarms" in output.err


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["--sigma", -1], "sigma must be"),
        (["--sigma", 1, "--column", "wind"], "2 (temp), 3 (flat)"),
        (["--sigma", 1, "--detector", "windowed"], "--window"),
        (["--sigma", 1, "--lag", 4], "--detector fixed-lag"),
    ],
)
def test_bad_options_name_the_cure(cli, log, arguments, cure):
    assert cure in cli("detect", log, *arguments, status=2).err


def test_a_missing_file_is_one_line(cli, tmp_path):
    assert cli("detect", tmp_path / "no.csv", "--sigma", 1, status=2).err.count("\n") == 1


def test_a_column_name_cannot_drive_the_terminal(cli, tmp_path):
    log = write_csv(tmp_path / "log.csv", **{"a\x1bc": stepped(noise(99), (50, 30))})
    output = cli("detect", log, "--sigma", 1)
    assert "a\\x1bc" in output.out and "\x1b" not in output.out + output.err


def test_a_code_matches_as_an_older_board_printed_it(cli, tmp_path):
    readings = noise(600, level=20)
    readings[300:320] = -126.999998
    log = write_csv(tmp_path / "log.csv", temp=readings)
    cli("calibrate", log, "--missing", -127, "-o", tmp_path / "p.json")
    for options in (["--missing", -127, "--sigma", 1], ["--profile", tmp_path / "p.json"]):
        assert cli("detect", log, *options).out == ""
    assert "agree" in cli("check", log, *options).out


def plain(cli, tmp_path, readings, *options):
    log = write_csv(tmp_path / "plain.csv", x=readings)
    return json_lines(cli("detect", log, "--format", "jsonl", *options).out)


def calm_then_rough(seed=0):
    """A step of 40 noises at row 101, and from row 241 on a stretch that is 80 times as noisy."""
    return stepped(noise(400, seed) * np.where(np.arange(400) < 240, 1, 80), (100, 40))


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_stretch_hides_no_step_in_a_calm_one(cli, tmp_path, seed):
    for readings, row, shift in [
        (calm_then_rough(seed), 101, 40),
        (calm_then_rough(seed)[::-1], 301, -40),
    ]:
        calm = [e for e in plain(cli, tmp_path, readings) if abs(e["row"] - row) < 99]
        assert [alarm["change_row"] for alarm in calm] == [row]
        assert calm[0]["after"] - calm[0]["before"] == pytest.approx(shift, rel=0.2)


@pytest.mark.parametrize(
    ("options", "is_listed"),
    [
        (["--direction", "up", "--min-step", 30, "--rate", 1, "--hold", "1min"], True),
        (["--direction", "down"], False),
        (["--min-step", 60], False),
        (["--rate", 1, "--hold", "4min"], False),
    ],
)
def test_hindsight_keeps_to_what_was_asked_for(cli, tmp_path, options, is_listed):
    found = plain(cli, tmp_path, calm_then_rough(), *options)
    assert any(event["change_row"] == 101 for event in found) == is_listed


def test_a_slight_alarm_that_comes_to_nothing_is_not_listed(cli, tmp_path):
    readings = stepped(noise(600), (450, 10))
    readings[300:302] = 3.4
    assert [alarm["change_row"] for alarm in plain(cli, tmp_path, readings, "--train", 250)] == [
        301,
        451,
    ]
    assert [alarm["change_row"] for alarm in plain(cli, tmp_path, readings)] == [451]


def test_steps_that_come_thick_and_fast_are_all_listed(cli, tmp_path):
    levels = np.random.default_rng(0).permutation(20) * 30.0
    found = plain(cli, tmp_path, levels.repeat(12) + noise(240))
    assert [alarm["change_row"] for alarm in found] == list(range(13, 240, 12))


def test_hindsight_sees_no_steps_in_noise_that_wanders():
    white = noise(100_000)
    wandering = [
        np.cumsum(white),
        np.convolve(white, 0.9 ** np.arange(99)),
        white + np.cumsum(white) / 10,
    ]
    coarse = np.round(np.cumsum(white) / 30)
    assert [len(plain_steps(values)) for values in (white, *wandering, coarse)] == [0] * 5
    assert [step.at for step in plain_steps(stepped(white, (32_770, 8)))] == [32_770]


@pytest.mark.parametrize(
    ("failed", "events"),
    [
        (slice(200, None), [("dead", 210)]),
        (slice(200), [("dead", 10), (None, 201)]),
        (slice(100, 300), [("dead", 110), (None, 301)]),
        (slice(None, None, 2), []),
    ],
)
def test_a_sensor_that_is_dead_for_half_the_log(cli, tmp_path, failed, events):
    readings = noise(400, 0, 20, 0.1)
    readings[failed] = np.nan
    assert [(e.get("fault"), e["row"]) for e in plain(cli, tmp_path, readings)] == events


@pytest.mark.parametrize("decimals", [1, 2])
@pytest.mark.parametrize("size", [0.05, 0.1])
def test_a_sensor_that_is_stuck_for_half_the_log(cli, tmp_path, size, decimals):
    readings = np.round(noise(400, 0, 20, size), decimals)
    readings[200:] = 20
    assert [event.get("fault") for event in plain(cli, tmp_path, readings)] == ["stuck"]


@pytest.mark.slow
def test_the_table_shows_local_time_and_json_keeps_utc(tmp_path):
    times = [f"{time}Z" for time in np.datetime64("2025-03-14T10:00:00") + np.arange(99)]
    log = write_csv(tmp_path / "log.csv", time=times, x=stepped(noise(99), (50, 30)))
    command = [sys.executable, "-m", "stepwatch", "detect", log, "--sigma", "1"]
    run = partial(subprocess.check_output, text=True, env=os.environ | {"TZ": "IST-5:30"})
    assert run(command).endswith(" 2025-03-14T15:30:50\n")
    assert json_lines(run([*command, "--format", "jsonl"]))[0]["time"] == "2025-03-14T10:00:50Z"


def failing(way, start, end):
    """A humidity sensor with a day's swing, whose readings go wild from `start` to `end`."""
    rng, count = np.random.default_rng(0), end - start
    readings = noise(1000, 0, 55, 0.3) + 10 * np.sin(np.arange(1000) / 200)
    readings[start:end] = {
        "by turns": np.arange(count) % 2 * 100,
        "at random": rng.integers(0, 2, count) * 100,
        "with stays": np.cumsum(rng.random(count) < 0.12) % 2 * 100,
        "floating": np.r_[0, rng.uniform(0, 100, count - 2), 0],
    }[way]
    return readings


@pytest.mark.parametrize("way", ["by turns", "at random", "with stays", "floating"])
@pytest.mark.parametrize("span", [(300, 1000), (400, 600), (0, 500)], ids=str)
def test_a_sensor_that_leaps_about_is_listed_where_it_starts_and_ends(cli, tmp_path, way, span):
    alarms = [e for e in plain(cli, tmp_path, failing(way, *span)) if e["event"] == "alarm"]
    assert [(e["change_row"], e["kind"], e["shift"] > 0) for e in alarms] == [
        (edge + 1, "spread", edge == span[0]) for edge in span if 0 < edge < 1000
    ]


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        (["--direction", "up"], [401]),
        (["--min-step", 200], []),
        (["--rate", 1, "--hold", "5min"], []),
    ],
)
def test_leaping_about_is_listed_only_as_asked(cli, tmp_path, options, rows):
    found = plain(cli, tmp_path, failing("at random", 400, 600), *options)
    assert [event["change_row"] for event in found if event.get("kind") == "spread"] == rows


def test_a_motor_that_runs_in_jerks_is_a_new_level(cli, tmp_path):
    watts, running = noise(900, 0, 0.4, 0.02), np.arange(300, 599)
    watts[running] = noise(299, 1, 55, 3) * np.where(running % 4 == 3, 0.1, 1)
    found = plain(cli, tmp_path, watts)
    assert [(e["change_row"], e["kind"]) for e in found] == [(301, "level"), (600, "level")]


def test_spikes_flicker_counts_and_a_thermostat_are_not_wild():
    rng, places = np.random.default_rng(0), np.arange(20_000)
    tame = [
        np.where(rng.random(20_000) < 0.04, 100, noise(20_000)),
        np.round(np.sin(places / 900) / 3 + noise(20_000, 0, 0.5, 0.05)),
        rng.poisson(np.where(places < 9000, 0.02, 1)).astype(float),
        noise(20_000) + 300 * (places // 15 % 2) * (places > 9000),
        noise(20_000) * (places > 9000),
    ]
    assert [wild_stretches(values) for values in tame] == [[]] * 5
