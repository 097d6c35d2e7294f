import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import pytest

import stepwatch
from stepwatch.database import schema, store
from stepwatch.database.events import Event
from stepwatch.database.foreign import APPLICATION_ID
from stepwatch.monitoring.journal import Journal

FIRST = Path(__file__).parent.parent / "releases" / "0.1.0" / "alarms.db"
ALARM = Event("alarm", "a-1", "2025", "a", "x", 4.7, kind="level", before=20, after=24.7)
SETTLED = Event("settled", "a-2", "2025", "a", "x", kind="level", before=20, after=60, alarm="a-1")


@pytest.mark.parametrize("events", [(ALARM, SETTLED), (SETTLED, ALARM), (ALARM, SETTLED, ALARM)])
def test_an_alarm_ends_with_its_settled_level_in_any_order(tmp_path, events):
    with closing(Journal(tmp_path / "a.db")) as journal:
        for event in events:
            journal.add([event])
            journal.write()
    [alarm] = stepwatch.stored_events(tmp_path / "a.db")
    assert (alarm.shift, alarm.words()) == (40, "rose from 20.0 to 60.0")


@pytest.mark.parametrize(
    ("kind", "level", "outcome", "words"),
    [
        ("level", 19.9, (4.7, 24.7, 19.9), "rose from 20.0 to 24.7 (then back to 19.9)"),
        ("level", 23, (3, 23, None), "rose from 20.0 to 23.0"),
        ("angle", 350, (4.7, 24.7, 350), "turned from 20.0 to 24.7 (then back to 350)"),
    ],
)
def test_a_stored_shift_agrees_with_its_levels(tmp_path, kind, level, outcome, words):
    with closing(Journal(tmp_path / "a.db")) as journal:
        journal.add([replace(ALARM, kind=kind), replace(SETTLED, kind=kind, after=level)])
        journal.write()
    [alarm] = stepwatch.stored_events(tmp_path / "a.db")
    assert (alarm.shift, alarm.after, alarm.back_to) == outcome and alarm.words() == words


@pytest.mark.parametrize("done", [1, 2])
def test_a_migration_that_is_cut_short_changes_nothing(tmp_path, monkeypatch, done):
    path = shutil.copy(FIRST, tmp_path)
    expected = list(stepwatch.stored_events(path))
    with monkeypatch.context() as patch:
        patch.setattr(schema, "_MIGRATIONS", (*schema._MIGRATIONS[:done], ("the power fails",)))
        with pytest.raises(stepwatch.StepwatchError):
            store.Store(path)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
    store.Store(path).close()
    assert list(stepwatch.stored_events(path)) == expected


def test_a_process_that_is_killed_as_it_migrates_loses_nothing(tmp_path):
    path = shutil.copy(FIRST, tmp_path)
    expected = list(stepwatch.stored_events(path))
    program = """
import os, sys
from stepwatch.database import schema
from stepwatch.database.foreign import APPLICATION_ID
from stepwatch.database.foreign import APPLICATION_ID
def until_killed(statements):
    yield from statements
    os._exit(9)
schema._MIGRATIONS = (*schema._MIGRATIONS[:-1], until_killed(schema._MIGRATIONS[-1]))
schema.open_to_write(sys.argv[1])
"""
    assert subprocess.call([sys.executable, "-c", program, path]) == 9
    assert list(stepwatch.stored_events(path)) == expected
    store.Store(path).close()
    assert list(stepwatch.stored_events(path)) == expected


def test_a_database_that_is_deleted_is_put_back_whole_and_that_is_said(tmp_path):
    with closing(Journal(tmp_path / "a.db")) as journal:
        journal.add([ALARM])
        journal.write()
        for path in tmp_path.glob("a.db*"):
            path.unlink()
        journal.add([SETTLED])
        assert journal.write() and "deleted" in journal.warning
    assert [event.after for event in stepwatch.stored_events(tmp_path / "a.db")] == [60]


@pytest.mark.slow
def test_a_second_monitor_on_one_database_is_refused(cli, tmp_path):
    arguments = ["monitor", "--port", tmp_path / "none", "--database", tmp_path / "a.db"]
    with closing(Journal(tmp_path / "a.db")):
        assert "another monitor" in cli(*arguments, status=2).err
    cli(*arguments, "--duration", "1ms")


@pytest.mark.parametrize("is_running", [False, True])
def test_a_user_who_may_only_read_can_list_the_alarms(is_running):
    program = """
import os, sys, stepwatch
read = stepwatch.stored_events
if os.geteuid() == 0:
    os.setuid(65534)
print(len(list(read(sys.argv[1]))))
"""
    with tempfile.TemporaryDirectory() as folder:
        journal = Journal(path := Path(folder, "a.db"))
        journal.add([ALARM])
        journal.write() if is_running else journal.close()
        for file in Path(folder).iterdir():
            file.chmod(0o444)
        os.chmod(folder, 0o555)
        assert subprocess.check_output([sys.executable, "-c", program, path]) == b"1\n"
        os.chmod(folder, 0o755)
        if is_running:
            journal.close()


def test_a_database_on_a_windows_share_or_drive_gets_a_uri_that_sqlite_takes(tmp_path):
    on_drive = schema.sqlite_uri(PureWindowsPath(r"C:\my logs\a#1?.db"), "mode=ro")
    assert on_drive == "file:///C:/my%20logs/a%231%3F.db?mode=ro"
    # Here, //tmp/folder is a path too, so SQLite can open what it is told is on a server.
    on_share = PureWindowsPath(f"/{tmp_path}/my #1.db")
    assert on_share.drive.startswith("\\\\")
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(on_share.as_uri(), uri=True)
    with closing(sqlite3.connect(schema.sqlite_uri(on_share, "mode=rwc"), uri=True)) as database:
        database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    assert schema.is_database(tmp_path / "my #1.db")
