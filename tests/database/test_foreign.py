"""Another program's SQLite file, given as a log or as --database."""

import csv
import re
import shutil
import sqlite3
from contextlib import closing

import pytest

import stepwatch

ROWS = "WITH RECURSIVE n(i) AS (SELECT 0 UNION SELECT i + 1 FROM n WHERE i < 49)"
PROGRAMS = {
    "Home Assistant's": "CREATE TABLE events (x); CREATE TABLE states (x);"
    "CREATE TABLE recorder_runs (x);",
    "Domoticz's": "CREATE TABLE DeviceStatus (ID);"
    f"CREATE TABLE Temperature AS {ROWS} SELECT 7 AS DeviceRowID, 20.5 + i % 3 AS Temperature,"
    "datetime(1700000000 + 300 * i, 'unixepoch') AS Date FROM n;",
    "weewx's": "CREATE TABLE archive_day__metadata (name, value);"
    f"CREATE TABLE archive AS {ROWS} SELECT 1700000000 + 300 * i AS dateTime,"
    "20.5 + i % 3 AS outTemp FROM n;",
    "(tables: \\x1b[2J, t0, t1, t2 and 6 more)": 'CREATE TABLE "\x1b[2J" (x);'
    + "".join(f"CREATE TABLE t{number} (x);" for number in range(9)),
    "(tables: none)": "PRAGMA application_id = 5;",
}
WITH_DATABASE = [
    ["alarms"],
    ["status"],
    ["judge", "1", "true"],
    ["mute", "tank", "1h"],
    ["board"],
    ["monitor", "--duration", "1ms", "--port", "none"],
    ["flash", "--adc", "26", "--port", "none"],
]


def made(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)
    return path


def contents(folder):
    return {
        path.name: None if path.name.endswith("-shm") else path.read_bytes()  # holds no data
        for path in folder.iterdir()
    }


@pytest.mark.parametrize("what", PROGRAMS)
@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_every_command_says_what_it_is_and_leaves_it(cli, tmp_path, monkeypatch, what, journal):
    monkeypatch.chdir(tmp_path)
    made("theirs", f"PRAGMA journal_mode = {journal}; {PROGRAMS[what]}")
    before = contents(tmp_path)
    for words in WITH_DATABASE:
        error = cli(*words, "--database", "theirs", status=2).err
        assert what in error and "give another name" in error
    for command in ("detect", "calibrate"):
        error = cli(command, "theirs", status=2).err
        assert what in error and "csv" in error.lower() and "--database" not in error
    assert contents(tmp_path) == before


def test_one_whose_program_was_killed_keeps_its_journal(tmp_path):
    with closing(sqlite3.connect(tmp_path / "live")) as live:
        live.executescript("PRAGMA journal_mode = WAL;" + PROGRAMS["Home Assistant's"])
        (folder := tmp_path / "killed").mkdir()
        for suffix in ("", "-wal", "-shm"):
            shutil.copy(tmp_path / f"live{suffix}", folder)
    before = contents(folder)
    with pytest.raises(stepwatch.StepwatchError, match="Home Assistant"):
        stepwatch.Monitor([str(tmp_path / "none")], folder / "live").__enter__()
    with pytest.raises(stepwatch.StepwatchError, match="Home Assistant"):
        stepwatch.read_log(folder / "live")
    assert contents(folder) == before


@pytest.mark.parametrize("what", ["Domoticz's", "weewx's"])
def test_the_export_that_it_advises_can_be_read(cli, tmp_path, what):
    path = made(tmp_path / "theirs", PROGRAMS[what])
    [query] = re.findall(r'"(SELECT.*)"', cli("detect", path, status=2).err)
    with closing(sqlite3.connect(path)) as database, open(tmp_path / "log.csv", "w") as file:
        rows = database.execute(query.replace("IDX", "7"))
        csv.writer(file).writerows([[name for name, *_ in rows.description], *rows])
    [channel] = stepwatch.read_log(tmp_path / "log.csv")
    assert len(channel.readings) == 50 and channel.rate_hz == pytest.approx(1 / 300)


def test_an_empty_one_is_nobodys_yet(cli, tmp_path):
    path = made(tmp_path / "a.db", "CREATE TABLE gone (x); DROP TABLE gone;")
    assert "holds nothing" in cli("alarms", "--database", path, status=2).err
    cli("monitor", "--port", tmp_path / "none", "--database", path, "--duration", "1ms")
    assert cli("alarms", "--database", path).out == ""
