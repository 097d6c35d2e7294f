import numpy as np
import pytest

from helpers import json_lines, noise, stepped, write_csv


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
