"""`stepwatch backup`, and `restore` in another folder under another name."""

import errno
import json
import os
import shutil
import sqlite3
import stat
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

import stepwatch
from helpers import noise, until
from histories import store_history
from stepwatch.database.events import Event
from stepwatch.link.keys import Keys
from stepwatch.monitoring.journal import Journal
from stepwatch.workflows import backup

RELEASES = Path(__file__).parent.parent / "releases"
SETUP = "stepwatch.db.boards/topics/_stepwatch/setup.json"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "old").mkdir()
    (tmp_path / "new").mkdir()
    monkeypatch.chdir(tmp_path / "old")


@pytest.fixture
def kept():
    store_history("stepwatch.db", noise(100))
    shutil.copytree(RELEASES / "0.3.0" / "hosted", "stepwatch.db.boards")
    return Keys("stepwatch.db").provide("ab")


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def test_a_running_monitor_goes_on_elsewhere_with_its_board_limit_alarm_and_key(cli, tmp_path):
    Path("room.py").write_text("CHANNELS = {'air': lambda: 21}")
    key = Keys("stepwatch.db").provide("ab")
    with stepwatch.Monitor(sensors=["room.py"], rate_hz=10) as monitor:
        until(monitor, lambda: stepwatch.status())
        [old] = stepwatch.status()
        change = monitor._requests._start(old.board, {"edit": {"above": {"air": 20}}})
        until(monitor, lambda: change.done() and [*stepwatch.stored_events()])
        assert "with 1 board" in cli("backup", tmp_path / "all.zip").out
        events = [*stepwatch.stored_events()]
        shutil.copy("stepwatch.db", tmp_path / "cp.db")
        with closing(sqlite3.connect(tmp_path / "cp.db")) as copied:  # which is why there is backup
            assert not copied.execute("SELECT 1 FROM sqlite_master WHERE name='notes'").fetchall()
    assert stat.S_IMODE((tmp_path / "all.zip").stat().st_mode) == 0o600
    shutil.move("room.py", tmp_path / "new")
    os.chdir(tmp_path / "new")
    shutil.rmtree(tmp_path / "old")

    assert "room ran on the computer" in cli("restore", "../all.zip", "--database", "home.db").out
    assert [*stepwatch.stored_events("home.db")] == events and events[0].kind == "limit"
    keys = Keys("home.db")
    assert keys.get("ab") == key
    assert not (keys.folder.stat().st_mode | (keys.folder / "ab").stat().st_mode) & 0o077
    with stepwatch.Monitor([], "home.db", sensors=["room.py"], rate_hz=10) as monitor:
        until(monitor, lambda: stepwatch.status("home.db")[0].channels["air"].state == "beyond")
        assert Path("home.db-wal").exists()
    assert [board.board for board in stepwatch.status("home.db")] == [old.board]


@pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda path: path.name)
def test_a_releases_database_comes_back_whole_and_is_left_as_it_was(cli, release):
    shutil.copy(release / "alarms.db", "stepwatch.db")
    cli("backup", "all.zip")
    cli("restore", "all.zip", "--database", "../new/stepwatch.db")
    assert Path("stepwatch.db").read_bytes() == (release / "alarms.db").read_bytes()
    assert [*stepwatch.stored_events("../new/stepwatch.db")] == [*stepwatch.stored_events()] != []


def test_what_changes_during_a_backup_is_in_it(cli, kept, monkeypatch):
    copy, changes = shutil.copy, [b"{}"]
    with closing(Journal("stepwatch.db")) as journal:

        def copy_and_change(source, target):
            copy(source, target)
            if source.name == "setup.json" and changes:
                source.write_bytes(changes.pop())
                journal.add([Event("alarm", "late", "2025-01-01T00:00:00.000Z", "ab", "tank")])
                journal.set_note("ports", ["/no/such/port", os.getcwd()])
                journal.write()

        monkeypatch.setattr(shutil, "copy", copy_and_change)
        cli("backup", "../all.zip")
    ports = [os.getcwd()]
    os.chdir("../new")
    assert "cellar was on port" in cli("restore", "../all.zip").out
    assert Path(SETUP).read_bytes() == b"{}"
    assert [event.id for event in stepwatch.stored_events()] == ["late"]
    with closing(Journal("stepwatch.db")) as journal:
        assert journal.note("ports") == ports


def cut_off(step, action):
    """Run it in a child that dies, with no cleaning up, at that sync or rename. Say if it did."""
    if not (child := os.fork()):
        steps = iter(range(step))

        def counted(real):
            return lambda *given: os._exit(1) if next(steps, None) is None else real(*given)

        try:
            os.fsync, os.rename, os.replace = map(counted, (os.fsync, os.rename, os.replace))
            action()
            os._exit(0)
        finally:
            os._exit(2)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status != 2
    return bool(status)


forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
with_threads = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


@forks
@with_threads
def test_a_backup_that_is_cut_off_leaves_the_last_one_and_nothing_open(cli, kept):
    cli("backup", "../new/all.zip")
    last, step = Path("../new/all.zip").read_bytes(), 0
    Keys("stepwatch.db").provide("cd")
    while cut_off(step, lambda: backup.back_up("stepwatch.db", "../new/all.zip")):
        assert Path("../new/all.zip").read_bytes() == last
        assert not any(path.stat().st_mode & 0o077 for path in Path("../new").iterdir())
        step += 1
    assert step == 2 and os.listdir("../new") == ["all.zip"]
    assert "stepwatch.db.keys/cd" in zipfile.ZipFile("../new/all.zip").namelist()


@forks
@with_threads
def test_a_restore_that_is_cut_off_leaves_no_database_and_can_be_repeated(cli, kept, tmp_path):
    cli("backup", "all.zip")
    for step in range(99):
        (folder := tmp_path / str(step)).mkdir()
        database = folder / "stepwatch.db"
        if not cut_off(step, lambda path=database: backup.restore("all.zip", path)):
            break
        assert not database.exists()
        cli("restore", "all.zip", "--database", database)
        assert contents(f"{database}.boards") == contents("stepwatch.db.boards")
        assert Keys(database).get("ab") == kept and len(stepwatch.read_log(database)) == 1
        assert not [*folder.glob(".*")]
    assert 3 < step < 98


def test_a_full_disk_or_a_damaged_database_spares_the_last_backup(cli, kept, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    cli("backup", "../new/all.zip")
    last = contents("../new")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "No space" in cli("backup", "../new/all.zip", status=2).err
    with open("stepwatch.db", "r+b") as file:
        file.seek(-4096, os.SEEK_END)
        file.write(b"\xff" * 4096)
    assert "restore" in cli("backup", "../new/all.zip", status=2).err
    assert contents("../new") == last


def test_nothing_else_is_written_over(cli, kept):
    Path("notes.txt").write_text("mine")
    for name in ("stepwatch.db", "stepwatch.db-wal", "stepwatch.db.keys/x", "notes.txt", "."):
        assert "name" in cli("backup", name, status=2).err
    assert "there is no none.db" in cli("backup", "x", "--database", "none.db", status=2).err
    assert "cannot make" in cli("backup", "no/folder", status=2).err
    cli("backup", "all.zip")
    assert "there already" in cli("restore", "all.zip", status=2).err

    Path("stepwatch.db").unlink()
    Path("stepwatch.db-wal").write_text("of the lost one")
    newer = Keys("stepwatch.db").provide("cd")
    assert "is now in" in cli("restore", "all.zip").err
    [aside] = Path().glob("stepwatch.db.earlier-*")
    assert Keys(aside / "stepwatch.db").get("cd") == newer
    assert Keys("stepwatch.db").get("ab") == kept
    assert (aside / "stepwatch.db-wal").read_text() == "of the lost one"
    assert Path("notes.txt").read_text() == "mine"


def test_what_is_no_whole_backup_restores_nothing(cli, kept):
    cli("backup", "all.zip")
    whole = Path("all.zip").read_bytes()
    at = zipfile.ZipFile("all.zip").getinfo("stepwatch.db").header_offset + 200
    damaged = whole[:at] + bytes(20) + whole[at + 20 :]
    for bad in (b"", whole[:-30], damaged, Path("stepwatch.db").read_bytes()):
        Path("bad").write_bytes(bad)
        assert "no whole backup" in cli("restore", "bad", "--database", "../new/a", status=2).err
    with zipfile.ZipFile("bad", "w") as zipped:
        zipped.writestr("backup.json", json.dumps({"format": "stepwatch-backup", "version": 2}))
    assert "newer stepwatch" in cli("restore", "bad", "--database", "../new/a", status=2).err
    assert os.listdir("../new") == ["a.lock"]
