"""What users wrote against a release, or stored with it, still works. See tools/pin_release.py."""

import csv
import json
import shutil
import time
from pathlib import Path

import pytest

import stepwatch
from helpers import collect, json_lines, wait_for
from pin_release import interface

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
PROFILES = [path for release in RELEASES for path in sorted(release.glob("*.profile.json"))]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def released_fields(found, expected):
    return [{name: new.get(name) for name in old} for new, old in zip(found, expected, strict=True)]


@each_release
def test_no_name_parameter_or_option_is_gone(release):
    now = interface()
    for name, words in json.loads((release / "interface.json").read_text()).items():
        assert set(words) <= set(now[name]), name
        if "." in name:
            positional = [word for word in words if not word.startswith("*")]
            assert now[name][: len(positional)] == positional, name
            assert all(word.endswith("=") for word in set(now[name]) - set(words)), name


@pytest.mark.slow
@pytest.mark.parametrize("profile", PROFILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_profile_raises_the_alarms_it_did_in_the_mirror_and_the_firmware(cli, profile):
    arguments = [profile.with_name("log.csv"), "--profile", profile]
    expected = json_lines(Path(str(profile).replace("profile.json", "alarms.jsonl")).read_text())
    found = json_lines(cli("detect", *arguments, "--format", "jsonl").out)
    for alarm in expected:
        if "shift" in alarm:
            alarm["shift"] = pytest.approx(alarm["shift"], rel=1e-9)
    assert released_fields(found, expected) == expected
    assert cli("check", *arguments).out.count("agree") == 3


@each_release
def test_a_recording_is_read(release):
    [channel] = stepwatch.read_log(release / "recording.csv")
    rows = (release / "recording.csv").read_text().splitlines()[2:]
    assert channel.readings.tolist() == [float(row.split(",")[1]) for row in rows]


@each_release
def test_a_database_opens_whole_before_and_after_a_monitor_has_used_it(cli, release, tmp_path):
    database = shutil.copy(release / "alarms.db", tmp_path)
    for _ in range(2):
        for form, read in (
            ("jsonl", json_lines),
            ("csv", lambda text: list(csv.DictReader(text.splitlines()))),
        ):
            expected = read((release / f"events.{form}").read_text())
            output = cli("alarms", "--database", database, "--format", form).out
            assert released_fields(read(output), expected) == expected
        assert output.startswith(",".join(expected[0]))  # the columns keep their places
        cli("monitor", "--port", tmp_path / "none", "--database", database, "--duration", "1ms")


@each_release
def test_a_flashed_board_reports_as_it_is_and_takes_new_firmware(release, board, tmp_path):
    shutil.copytree(release / "board", board._root, dirs_exist_ok=True)
    board.reset()
    database = shutil.copy(release / "alarms.db", tmp_path)
    for level in (33_000, 36_000):
        with stepwatch.Monitor([board.port], database) as monitor:
            wait_for(lambda: monitor.poll() == [] and monitor._readers[0].status.channels)
            time.sleep(1)
            board.set_level(26, level)
            alarm = collect(monitor, 1)[0]
        assert (alarm.event, alarm.channel) == ("alarm", "tank")
        assert alarm.shift == pytest.approx(3000, abs=300)
        flashed = stepwatch.flash(board.port)
        assert (flashed.channels, flashed.rate_hz) == ({"tank": "watching"}, 100)
