"""What users wrote against a release, or stored with it, still works. See tools/pin_release.py."""

import csv
import json
import shutil
import time
from pathlib import Path

import numpy as np
import pytest

import stepwatch
import ustepwatch
from benchmarks.router import give_radio
from helpers import collect, firmware_alarms, free_port, json_lines, until, wait_for
from pin_release import SAVED_ROW, interface

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def each_file(pattern):
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.name}")


@pytest.fixture(autouse=True)
def on_utc():
    """As the computer was that made the profiles from times with no zone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "UTC0")
        time.tzset()
        yield
    time.tzset()


def has_caught_up(status):
    """A stored board may hold events that it saved before they were acknowledged."""
    return status.channels and not status.waiting


def released_fields(found, expected):
    return [{name: new.get(name) for name in old} for new, old in zip(found, expected, strict=True)]


@each_release
def test_no_name_parameter_or_option_is_gone(release):
    now = interface()
    for name, words in json.loads((release / "interface.json").read_text()).items():
        words = [f"{word}=" if f"{word}=" in now[name] else word for word in words]  # a new default
        assert set(words) <= set(now[name]), name
        if "." in name:
            positional = [word for word in words if not word.startswith("*")]
            assert now[name][: len(positional)] == positional, name
            assert all(word.endswith("=") for word in set(now[name]) - set(words)), name


@pytest.mark.slow
@each_file("*.profile.json")
def test_a_profile_raises_the_alarms_it_did_in_the_mirror_and_the_firmware(cli, path):
    arguments = [path.with_name("log.csv"), "--profile", path]
    expected = json_lines(Path(str(path).replace("profile.json", "alarms.jsonl")).read_text())
    found = json_lines(cli("detect", *arguments, "--format", "jsonl").out)
    for alarm in expected:
        for name in alarm.keys() & {"shift", "before", "after"}:
            alarm[name] = pytest.approx(alarm[name], rel=1e-9)
    assert released_fields(found, expected) == expected
    assert cli("check", *arguments).out.count("agree") == 3


@each_file("*.state")
def test_a_saved_detector_goes_on_as_if_it_had_never_stopped(path):
    profile = str(path.with_suffix(".profile.json"))
    unbroken, restored = (ustepwatch.Calibrated.from_profile(profile, "smooth") for _ in "ab")
    [channel] = stepwatch.read_log(path.with_name("log.csv"), ["smooth"])
    earlier, later = np.split(channel.readings, [SAVED_ROW])
    firmware_alarms(unbroken, earlier)
    ustepwatch.restore(restored, path.read_bytes())
    found, expected = ([a[:2] for a in firmware_alarms(d, later)] for d in (restored, unbroken))
    assert found == expected and restored.t == unbroken.t
    assert restored.score() == pytest.approx(unbroken.score())


@each_file("history.txt")
def test_history_is_read(path, tmp_path):
    [channel] = stepwatch.read_log(shutil.copy(path.with_name("alarms.db"), tmp_path))
    np.testing.assert_array_equal(channel.readings, np.loadtxt(path))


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


@each_file("backup.zip")
def test_a_backup_is_restored_whole(cli, path, tmp_path):
    cli("restore", path, "--database", database := tmp_path / "moved.db")
    expected = json_lines(path.with_name("events.jsonl").read_text())
    found = json_lines(cli("alarms", "--database", database, "--format", "jsonl").out)
    assert released_fields(found, expected) == expected
    [channel] = stepwatch.read_log(database)
    np.testing.assert_array_equal(channel.readings, np.loadtxt(path.with_name("history.txt")))


@each_release
def test_a_flashed_board_reports_as_it_is_and_takes_new_firmware(release, board, tmp_path):
    shutil.copytree(release / "board", board._root, dirs_exist_ok=True)
    board.reset()
    database = shutil.copy(release / "alarms.db", tmp_path)
    rate_hz = json.loads((release / "board" / "_stepwatch" / "setup.json").read_text())["rate_hz"]
    for level in (33_000, 36_000):
        with stepwatch.Monitor([board.port], database) as monitor:
            wait_for(lambda: monitor.poll() == [] and has_caught_up(monitor._readers[0].status))
            time.sleep(1 + 20 / rate_hz)
            board.set_level(26, level)
            alarm, *later = collect(monitor, 1)
            if alarm.after is not None:  # so that the next round does not meet its ending
                assert (later or collect(monitor, 1))[0].event == "settled"
        assert (alarm.event, alarm.channel) == ("alarm", "tank")
        assert alarm.shift == pytest.approx(3000, abs=300)
        flashed = stepwatch.flash(board.port)
        assert (flashed.channels, flashed.rate_hz) == ({"tank": "watching"}, rate_hz)


@each_file("wifi.json")
def test_a_board_on_wifi_is_heard_with_its_key(path, board, tmp_path):
    own = path.with_name("wifi-board")  # 0.3.0 gave every board the code for it
    shutil.copytree(
        own if own.exists() else path.with_name("board"), board._root, dirs_exist_ok=True
    )
    give_radio(board)
    wifi = json.loads(path.read_text()) | {"port": free_port()}
    (board._root / "_stepwatch" / "wifi.json").write_text(json.dumps(wifi))
    (tmp_path / "alarms.db.keys").mkdir()
    shutil.copy(path.with_name("wifi.key"), tmp_path / "alarms.db.keys" / board._id)
    with stepwatch.Monitor([], tmp_path / "alarms.db", listen=f"127.0.0.1:{wifi['port']}") as one:
        board.reset()
        until(one, lambda: one._readers and one._readers[0].status.channels)
        assert one._readers[0].status.channels["tank"].state == "watching"


@pytest.mark.slow
@each_file("hosted")
def test_a_board_of_topics_keeps_its_id_and_what_it_has_learnt(path, tmp_path):
    shutil.copytree(path, tmp_path / "alarms.db.boards")
    absent = f"mqtt://127.0.0.1:{free_port()}"  # so that it cannot learn anew
    with stepwatch.Monitor([], tmp_path / "alarms.db", mqtt=absent, topics=["tank"]) as monitor:
        until(monitor, lambda: monitor._readers[0].status.channels)
        status = monitor._readers[0].status
    assert status.board == json.loads((path / "topics" / "source.json").read_text())["id"]
    assert (status.rate_hz, status.channels["tank"].state) == (50, "watching")
