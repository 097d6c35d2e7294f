"""A hosted board's files after a power cut, a slip or a newer release, and on a full disk."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

import stepwatch
from disks import full_disk
from helpers import fitted, noise, until
from stepwatch import StepwatchError
from stepwatch.boards.setup import profile_id
from stepwatch.hosted.carrier import Hosted
from stepwatch.hosted.folders import board_folder
from stepwatch.hosted.repair import prepare
from stepwatch.hosted.sensors import Sensor
from stepwatch.monitoring.journal import Journal

ABOUT = {"name": "home", "sensor": "", "topics": []}
DAMAGE = {"missing": None, "empty": b"", "zeroed": bytes(99), "cut": b'{"a', "list": b"[]"}
DAMAGE |= {"hollow": b'{"version": 1, "id": 7}'}


@pytest.fixture(scope="module")
def profile():
    return fitted(noise(2000, 0, 20, 0.03), rate_hz=1 / 60)


@pytest.fixture
def home(house, tmp_path, monkeypatch, profile):
    """With a limit and a profile, in its place beside a database that has heard it."""
    (folder := board_folder(tmp_path / "a.db", "home")).mkdir(parents=True)
    monkeypatch.chdir(folder)
    house.start(sensors=[Sensor("a")], profiles={"a": profile})
    shutil.copy("_stepwatch/setup.json", "_stepwatch/lastsetup.json")
    house.edit(above={"a": 30})
    board = json.loads(Path("source.json").read_bytes())["id"]
    with closing(Journal(tmp_path / "a.db")) as journal:
        journal.set_note(f"port {folder}", board)
        for kind in ("setup", "profile"):
            journal.set_note(f"{kind} {board}", ["", Path(f"_stepwatch/{kind}.json").read_text()])
    return folder


def spoil(path, content):
    path.unlink(missing_ok=True) if content is None else path.write_bytes(content)


def kept(folder):
    names = "source.json", "_stepwatch/setup.json", "_stepwatch/profile.json"
    return [json.loads((folder / name).read_bytes()) for name in names]


@pytest.mark.parametrize("name", ["source", "setup", "profile", "lastsetup", "lastprofile"])
def test_a_damaged_file_costs_neither_the_board_nor_its_limit(house, home, name):
    before, is_setup = kept(home), name in ("setup", "profile")
    for content in DAMAGE.values():
        spoil(home / ("" if name == "source" else "_stepwatch") / f"{name}.json", content)
        if not name.startswith("last"):
            with pytest.raises(StepwatchError, match="start the monitor to mend it"):
                Hosted(str(home)).open()
        prepare(home, ABOUT, warnings := [])
        assert kept(home) == before
        assert [f"{name}.json was damaged" in one for one in warnings] == [True] * is_setup
    house.start(sensors=[Sensor("a")])
    for _ in range(3):
        house.feed.reading("a", 31)
        house.wait()
    assert ("a", "limit") in house.told()


def test_a_database_that_has_moved_without_the_folder_gets_the_same_board(home, tmp_path):
    shutil.copy(tmp_path / "a.db", tmp_path / "b.db")
    prepare(moved := board_folder(tmp_path / "b.db", "home"), ABOUT, [])
    assert kept(moved) == kept(home)


@pytest.mark.parametrize(
    ("lost", "words"),
    [
        (["setup"], "before its last change"),
        (["setup", "lastsetup"], "limits and profile are lost"),
        (["profile"], "give it again"),
    ],
)
def test_with_no_copy_it_says_what_is_lost_and_watches_on(house, home, tmp_path, lost, words):
    (tmp_path / "a.db").unlink()
    for name in lost:
        spoil(home / f"_stepwatch/{name}.json", None)
    prepare(home, ABOUT, warnings := [])
    assert [words in one for one in warnings] == [True]
    house.start(sensors=[Sensor("a")])
    assert [*house.states()] == ["a"]
    assert bool(house.setup()["limits"]) == (lost == ["profile"])


@pytest.mark.parametrize("name", ["source.json", "_stepwatch/setup.json"])
def test_a_newer_version_is_refused_and_left_alone(home, name):
    (home / name).write_text('{"version": 99}')
    for start in (Hosted(str(home)).open, lambda: prepare(home, ABOUT, [])):
        with pytest.raises(StepwatchError, match="from a newer stepwatch"):
            start()
    assert (home / name).read_text() == '{"version": 99}'


def test_on_a_full_disk_it_starts_with_the_sensors_it_had_and_adds_more_later(house, home, profile):
    house.board = None  # so that it is not saved
    with full_disk():
        house.start(sensors=[Sensor("a"), Sensor("b")], profiles={"b": profile})
        assert [*house.states()] == ["a"]
    house.wait(2)
    assert house.setup()["stamps"].keys() == house.states().keys() == {*"ab"}
    assert house.setup()["profile"] == profile_id(Path("_stepwatch/profile.json").read_bytes())


@pytest.mark.slow
def test_the_monitor_mends_and_says_so_and_blames_no_sensor_file(tmp_path):
    (tmp_path / "pi.py").write_text('CHANNELS = {"tank": lambda: 7}')
    database, folder = tmp_path / "a.db", board_folder(tmp_path / "a.db", "pi")

    def problems(is_done):
        with stepwatch.Monitor([], database, sensors=[tmp_path / "pi.py"], rate_hz=20) as monitor:
            until(monitor, lambda: is_done(monitor))
            return " ".join(monitor.problems())

    problems(lambda monitor: monitor._journal.note_names("setup "))
    for name in ("source.json", "_stepwatch/setup.json", "_stepwatch/lastsetup.json"):
        spoil(folder / name, b"")
    assert "put back" in problems(lambda monitor: monitor._readers[0].status.channels)
    assert len(stepwatch.status(database)) == 1
    with full_disk():
        assert "disk is full" in problems(lambda monitor: monitor._readers[0].status.channels)
    setup = json.loads((folder / "_stepwatch/setup.json").read_bytes())
    (folder / "_stepwatch/setup.json").write_text(json.dumps(setup | {"sensors": 7}))
    told = problems(lambda monitor: monitor.problems())
    assert str(folder) in told and "pi.py" not in told
