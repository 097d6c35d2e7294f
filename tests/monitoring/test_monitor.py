"""The monitor against the real firmware on the simulated board."""

import csv
import io
import json
import os
import random
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from datetime import datetime
from types import SimpleNamespace

import pytest
from rich.console import Console

import stepwatch
from copied_flash import start_as_flashed
from helpers import alarms_made, collect, json_lines, start_alarms, wait_for
from stepwatch.cli.live_view import LiveView
from stepwatch.database.schema import reading
from stepwatch.link.status import BoardStatus, ChannelStatus

NAME = "=[red]$(touch x)';\x1b[2J"


@pytest.fixture
def database(tmp_path):
    return tmp_path / "alarms.db"


def stored_shifts(database):
    return [round(e.shift) for e in stepwatch.stored_events(database) if e.event == "alarm"]


def alarm_count(database):
    """Cheap enough to ask fifty times a second."""
    with suppress(stepwatch.StepwatchError), reading(database) as connection:  # if it is made
        return connection.execute("SELECT count(*) FROM events WHERE event = 'alarm'").fetchone()[0]
    return 0


def bad_cable(seed):
    """Drops, damages, cuts, pads and doubles lines, and holds part of them back for a moment."""
    rng = random.Random(seed)
    held = b""

    def spoil(line):
        cut = rng.randrange(len(line))
        damaged = line[:cut] + bytes([rng.randrange(32, 256)]) + line[cut + 1 :]
        choices = [line, b"", damaged, line[:cut], b"print \xff" + line, line * 2]
        return rng.choices(choices, [30, 1, 1, 1, 1, 1])[0]

    def carry(data):
        nonlocal held
        data = held + b"".join(map(spoil, data.splitlines(keepends=True)))
        cut = rng.randrange(len(data) + 1) if rng.random() < 0.3 else len(data)
        held = data[cut:]
        return data[:cut]

    return carry


def test_a_thousand_alarms_over_a_bad_link_are_each_stored_once(board, database):
    board._to_host, board._to_board = bad_cable(1), bad_cable(2)
    start_alarms(board, 1100, queue_length=64, paced=True)
    command = [sys.executable, "-m", "stepwatch", "monitor", "--port", board.port]
    command += ["--database", database]
    printed = ""
    for goal in range(200, 1300, 200):
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as monitor:
            wait_for(lambda goal=goal: alarm_count(database) >= goal - 110, 120)
            board.unplug()
            time.sleep(0.3)
            board.plug()
            wait_for(lambda goal=goal: alarm_count(database) >= min(goal, 1100), 120)
            monitor.kill()
            printed += "".join(monitor.stdout.read().rpartition("\n")[:2])  # whole lines
    assert sorted(stored_shifts(database)) == list(range(1, 1101))
    ids = [event["id"] for event in json_lines(printed)]
    assert len(ids) == len(set(ids)) > 900


def test_queued_alarms_keep_their_true_time_and_an_overflow_is_reported(board, database):
    start_alarms(board, 12, queue_length=5)
    wait_for(lambda: alarms_made(board))
    made = time.time()
    time.sleep(2)  # more than the error that is allowed below
    with stepwatch.Monitor([board.port], database) as monitor:
        events = collect(monitor, 6)
    alarms = [event for event in events if event.event == "alarm"]
    assert sorted(alarm.shift for alarm in alarms) == [8, 9, 10, 11, 12]
    assert all(datetime.fromisoformat(a.time).timestamp() < made + 1.5 for a in alarms)
    assert [event.lost for event in events if event.event == "overflow"] == [7]


@pytest.mark.parametrize("trouble", ["locked", "full"])
def test_alarms_are_passed_on_but_not_acknowledged_until_they_are_stored(board, database, trouble):
    acknowledged = []
    board._to_board = lambda data: acknowledged.append(b" ack " in data) or data
    with (
        stepwatch.Monitor([board.port], database) as monitor,
        closing(sqlite3.connect(database)) as other,
    ):
        own = monitor._journal.store.connection
        if trouble == "locked":
            other.execute("BEGIN EXCLUSIVE")
        else:
            other.executescript(
                "CREATE TABLE ballast (x);"
                "CREATE TRIGGER t AFTER INSERT ON events "
                "BEGIN INSERT INTO ballast VALUES (zeroblob(9999)); END"
            )
            own.execute("PRAGMA max_page_count = 1")
        start_alarms(board, 5)
        assert sorted(event.shift for event in collect(monitor, 5)) == [1, 2, 3, 4, 5]
        wait_for(lambda: monitor.poll() == [] and monitor._frames > 25)
        assert not any(acknowledged) and trouble in monitor.problems()[0]
        other.rollback()
        own.execute("PRAGMA max_page_count = 100000")
        wait_for(lambda: monitor.poll() == [] and not monitor._readers[0].status.waiting)
        assert any(acknowledged) and monitor.problems() == []
    assert stored_shifts(database) == [1, 2, 3, 4, 5]


def test_silence_is_reported_and_so_is_a_reset_while_the_monitor_was_away(board, database):
    start_alarms(board, 1)
    with stepwatch.Monitor([board.port], database) as monitor:
        first = collect(monitor, 1)
        board.unplug()
        monitor._fleet._silence_s = 0.5
        assert [event.event for event in collect(monitor, 1)] == ["silent"]
        monitor._fleet._silence_s = 15
        board.plug()
        assert [event.event for event in collect(monitor, 1)] == ["back"]
    board.reset()
    with stepwatch.Monitor([board.port], database) as monitor:
        reset, alarm = collect(monitor, 2)
    assert (reset.event, alarm.event) == ("reset", "alarm") and alarm.id != first[0].id


def test_two_boards_commands_sigterm_and_export(cli, board, database, tmp_path):
    start_alarms(board, 1, name=NAME)
    with stepwatch.SimulatedBoard(tmp_path / "other") as other:
        start_alarms(other, 1)
        command = [sys.executable, "-m", "stepwatch", "monitor", "--database", database]
        command += ["--port", board.port, "--port", other.port]
        command += ["--on-alarm", 'echo noise; cat >> stdin; echo "$STEPWATCH_CHANNEL" >> names']
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as monitor:
            printed = [json.loads(monitor.stdout.readline()) for _ in range(2)]
            monitor.send_signal(signal.SIGTERM)
            assert monitor.stdout.read() == ""
    assert monitor.returncode == 0 and not (tmp_path / "x").exists()
    assert json_lines((tmp_path / "stdin").read_text()) == printed
    assert set((tmp_path / "names").read_text().splitlines()) == {NAME, "level"}

    def listed(*options):
        return cli("alarms", "--database", database, *options).out

    assert sorted(json_lines(listed("--format", "jsonl")), key=str) == sorted(printed, key=str)
    names = {row["channel"] for row in csv.DictReader(io.StringIO(listed("--format", "csv")))}
    assert names == {"level", "'=[red]$(touch x)';\\x1b[2J"}
    assert "moved by +1" in listed() and "\x1b" not in listed() and listed("--last", "1ms") == ""


def monitor_command(board, database, *options):
    command = [sys.executable, "-m", "stepwatch", "monitor", "--port", board.port]
    return [*command, "--database", database, *options]


def test_silent_and_back_pair_up_across_monitors_and_commands_hear_both(
    cli, board, database, tmp_path
):
    start_alarms(board, 1)
    with stepwatch.Monitor([board.port], database) as monitor:
        collect(monitor, 1)
    board.unplug()
    options = ["--on-fault", f'echo "$STEPWATCH_EVENT $STEPWATCH_BOARD" >> {tmp_path}/heard']
    options += ["--port", board.port, "--database", database, "--duration", "500ms"]

    def runs_and_hears(word, *more):
        cli("monitor", *options, *more)
        return (tmp_path / "heard").exists() and word in (tmp_path / "heard").read_text()

    wait_for(lambda: runs_and_hears("silent", "--silence", "100ms"))
    board.plug()
    wait_for(lambda: runs_and_hears("back"))
    assert (tmp_path / "heard").read_text() == f"silent {board._id}\nback {board._id}\n"


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_commands_that_wait_are_run_before_stopping_or_at_the_next_start(
    board, database, tmp_path, stop
):
    start_alarms(board, 5)
    command = monitor_command(
        board, database, "--on-alarm", "sleep 0.2; echo $STEPWATCH_SHIFT >> ran"
    )
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as monitor:
        wait_for(lambda: alarm_count(database) == 5)
        monitor.send_signal(stop)
    if stop == signal.SIGKILL:
        subprocess.run([*command, "--duration", "1ms"], cwd=tmp_path, check=True)
    assert {float(shift) for shift in (tmp_path / "ran").read_text().split()} == {1, 2, 3, 4, 5}


def test_a_paused_terminal_stops_no_storage(board, database):
    import termios  # which Windows lacks

    master, terminal = os.openpty()
    termios.tcflow(terminal, termios.TCOOFF)  # as Ctrl-S does
    start_alarms(board, 100, paced=True)
    with subprocess.Popen(monitor_command(board, database), stdout=terminal) as monitor:
        try:
            wait_for(lambda: alarm_count(database) == 100, 20)
        finally:
            monitor.kill()
    os.close(master)
    os.close(terminal)


def test_a_reader_that_dies_is_an_error_and_a_bare_channel_a_warning(
    board, flashed_files, database
):
    start_as_flashed(board, flashed_files, adc={"a": 26, "b": 27}, above={"a": 40_000}, rate_hz=50)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(monitor_command(board, database), **pipes) as monitor:
        assert "nothing watches b on" in monitor.stderr.readline()
        monitor.stdout.close()
        board.set_level(26, 50_000)
        assert "its output failed" in monitor.stderr.read()
    assert monitor.returncode == 2 and alarm_count(database) == 1


def test_a_flashed_board_keeps_an_alarm_across_a_reset_with_its_true_time(
    board, flashed_files, database
):
    start_as_flashed(board, flashed_files, adc={"a": 26}, above=40_000, rate_hz=50)
    with stepwatch.Monitor([board.port], database) as monitor:
        wait_for(lambda: monitor.poll() == [] and monitor._frames)
    saves = [path.read_bytes() for path in board._root.glob("_stepwatch/state*")]
    board.set_level(26, 50_000)
    passed = time.time()
    wait_for(lambda: len(list(board._root.glob("_stepwatch/state*"))) > len(saves))
    time.sleep(2.5)  # more than the error that is allowed below
    board.reset()
    with stepwatch.Monitor([board.port], database) as monitor:
        reset, alarm = collect(monitor, 2)
    assert (reset.event, alarm.kind) == ("reset", "limit")
    assert datetime.fromisoformat(alarm.time).timestamp() == pytest.approx(passed, abs=2)


def test_the_live_view_shows_a_name_as_text(board, database):
    start_alarms(board, 1, name=NAME)
    with stepwatch.Monitor([board.port], database) as monitor:
        events = collect(monitor, 1)
        wait_for(lambda: monitor.poll() == [] and monitor._readers[0].status.channels)
        view = LiveView(monitor)
        view._live.console = console = Console(file=io.StringIO(), width=1000)  # any path fits
        with view:
            view.show(events)
    screen = console.file.getvalue()
    assert screen.count("=[red]$(touch x)") == 2 and "link good" in screen and "\x1b" not in screen


@pytest.mark.parametrize("width", [60, 80, 120])
def test_a_long_name_cuts_off_no_figure_and_a_fault_shows_its_error(width):
    status = BoardStatus("ab", "cellar")
    status.channels["温" * 13] = ChannelStatus("watching", 412345.5, 0.5, 1.25, unit="l")
    status.channels["x" * 40] = ChannelStatus("unreadable", error="OSError(5)")
    link = SimpleNamespace(port="port", parser=SimpleNamespace(damaged=0))
    reader = SimpleNamespace(status=status, connection=link, heard=time.monotonic())
    view = LiveView(SimpleNamespace(_readers=[reader], _last_alarms={}, problems=list))
    view._live.console = console = Console(file=io.StringIO(), width=width)
    with view:
        view.show([])
    screen = console.file.getvalue()
    assert all(words in screen for words in ("412345.5 l", "unreadable", "OSError(5)", "1.25x"))
    assert "…" not in screen and screen.count("温") == 13


def test_another_programs_or_a_newer_database_is_left_alone(cli, database, tmp_path):
    arguments = [
        "monitor",
        "--port",
        tmp_path / "none",
        "--database",
        database,
        "--duration",
        "1ms",
    ]
    assert "monitor" in cli("alarms", "--database", database, status=2).err
    cli(*arguments)
    for change, cause in [
        ("user_version = 99", "newer"),
        ("application_id = 5", "another program"),
    ]:
        with closing(sqlite3.connect(database)) as other:
            other.execute(f"PRAGMA {change}")
        assert cause in cli(*arguments, status=2).err
    database.write_text("my notes" * 100)
    assert (
        "--database" in cli(*arguments, status=2).err and database.read_text() == "my notes" * 100
    )
