"""The real mpremote against the simulated board."""

import ast
import csv
import errno
import json
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
import serial

import stepwatch
from helpers import collect, fitted, noise, start_alarms, usb, wait_for
from stepwatch.boards import bundle, linker
from stepwatch.boards.install import MAIN, plan_main
from stepwatch.boards.local import FIRMWARE
from stepwatch.boards.quirks import suit_board
from stepwatch.link import ports
from stepwatch.link.connection import Connection
from stepwatch.link.status import await_heartbeat

EXAMPLES = FIRMWARE.parent / "examples"


@pytest.fixture
def files(board):
    return board._root


def test_from_a_bare_board_to_a_watched_channel(cli, board, cold_mpremote, files, tmp_path):
    (files / "lib" / "ustepwatch" / "stages").mkdir(parents=True)
    (files / "lib" / "ustepwatch" / "stages" / "guard.py").write_text("# from mip")
    (files / "lib" / "ustepwatch" / "_app.py").write_text("raise SystemError('stale')")
    output = cli("flash", "--port", board.port, "--adc", "=tank °=26", "--rate", 50)
    assert "=tank ° (uncalibrated)" in output.out and "stepwatch record" in output.out
    sources = {p.name for p in (files / "lib" / "ustepwatch").iterdir() if p.suffix != ".mpy"}
    assert sources == {"_burst.py", "_sampler.py"}  # which the board compiles to machine code

    log = tmp_path / "quiet.csv"
    command = [sys.executable, "-m", "stepwatch", "record", log, "--port", board.port]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as recorder:
        wait_for(lambda: log.exists() and log.read_text().count("\n") > 60)
        board.unplug()
        time.sleep(0.5)
        board.plug()
        wait_for(lambda: log.read_text().count("\n") > 160)
        recorder.send_signal(signal.SIGINT)
        assert "readings missing before row" in recorder.stderr.read()
    assert recorder.returncode == 0
    _, header, *rows = csv.reader(log.read_text().splitlines())
    assert header == ["time", "'=tank °"] and all(29_700 < int(row[1]) < 30_300 for row in rows)
    assert "there already" in cli("record", log, "--port", board.port, status=2).err

    cli("calibrate", log, "-o", tmp_path / "profile.json", "--rate", 50)
    output = cli("flash", "--port", board.port, "--profile", tmp_path / "profile.json")
    assert "50 Hz: =tank ° (watching)" in output.out


def test_a_board_that_cannot_load_bytecode_gets_source(board, files, monkeypatch):
    monkeypatch.setattr(bundle, "_mpy_cross", lambda: None)
    assert stepwatch.flash(board.port, adc={"a": 26}, learn=True).channels == {"a": "learning"}
    assert {path.suffix for path in (files / "lib" / "ustepwatch").iterdir()} == {".py"}


def test_a_recording_that_ends_in_silence_says_so(board, tmp_path):
    start_alarms(board, 0)
    recording = stepwatch.record(
        tmp_path / "log.csv",
        board.port,
        duration_s=5,
        progress=lambda so_far: so_far.rows and board.unplug(),
    )
    assert recording.rows and recording.gaps[-1].startswith("nothing came in the last")


def test_a_users_main_py_is_never_destroyed(cli, board, files):
    (files / "main.py").write_text("print('mine')")
    (files / "main_backup.py").write_text("older")
    arguments = ["flash", "--port", board.port, "--adc", 26]
    assert "--main replace" in cli(*arguments, status=2).err
    assert sorted(os.listdir(files)) == ["main.py", "main_backup.py"]
    assert "main_backup1.py" in cli(*arguments, "--main", "replace").err
    kept = [(files / name).read_text() for name in ("main_backup.py", "main_backup1.py")]
    assert kept == ["older", "print('mine')"]


@pytest.mark.parametrize(
    ("text", "choice", "expected"),
    [
        (None, None, (True, None)),
        (MAIN, None, (True, None)),
        (b"# main.py -- put your code here!\r\n", None, (True, "main_backup.py")),
        (MAIN + b"print(1)", None, (False, None)),
        (b"blink()", "keep", (False, None)),
    ],
)
def test_what_becomes_of_main_py(text, choice, expected):
    assert plan_main(SimpleNamespace(main=text, files=[]), choice) == expected


def test_a_board_with_a_watchdog_and_an_alarm_pin_can_be_flashed_again(board, tmp_path):
    stepwatch.flash(board.port, adc={"a": 26}, rate_hz=100, watchdog=True, alarm_pin=15)
    assert board._chip.watchdog_deadline < float("inf")
    stepwatch.save_profile(tmp_path / "p.json", [fitted(noise(3000, sigma=40))])
    assert stepwatch.flash(board.port, profile=tmp_path / "p.json").channels == {"a": "watching"}
    assert board._chip.watchdog_deadline < float("inf")
    time.sleep(1)
    board.set_level(26, 40_000)
    wait_for(lambda: board._pins.get("15") == 1)


def test_a_sensor_file_that_fails_is_explained(cli, board, tmp_path):
    sensor = tmp_path / "sensor.py"
    for source, cause in [
        ("x = 1", "CHANNELS"),
        ("\nCHANNELS = = 1", "line 2"),
        ("import bme280\nCHANNELS = {}", "bme280"),
    ]:
        sensor.write_text(source)
        assert cause in cli("flash", "--port", board.port, "--sensor", sensor, status=2).err


FAKE_DRIVERS = """
import machine, sys
class Bus:
    def __init__(self, *_, **__): pass
    def scan(self): return [b"rom"]
    def convert_temp(self): pass
    def read_temp(self, rom): return 21.5
    def readfrom_mem(self, address, register, count): return b"\\x15\\x80"
machine.I2C = Bus.OneWire = Bus.DS18X20 = sys.modules["onewire"] = sys.modules["ds18x20"] = Bus
"""


def test_the_examples_run_with_made_up_drivers(board, files, tmp_path):
    names = ["adc", "pico_temperature", "ds18b20", "i2c_tmp102"]
    (files / "boot.py").write_text(FAKE_DRIVERS)
    for name in names:
        (files / f"{name}.py").write_bytes((EXAMPLES / f"{name}.py").read_bytes())
    (files / "main.py").write_bytes((EXAMPLES / "with_asyncio.py").read_bytes())
    sensor = tmp_path / "sensor.py"
    sensor.write_text(f"CHANNELS = {{n: __import__(n).CHANNELS.popitem()[1] for n in {names}}}")
    board.set_level(4, 14_021)
    stepwatch.flash(board.port, sensor=sensor, rate_hz=10, learn=True)
    stepwatch.record(tmp_path / "log.csv", board.port, duration_s=3)
    means = {c.name: c.readings.mean() for c in stepwatch.read_log(tmp_path / "log.csv")}
    assert means == pytest.approx(dict(zip(names, [1.51, 27, 21.5, 21.5], strict=True)), rel=0.1)
    wait_for(lambda: "2" in board._pins)


def test_no_board_several_boards_and_no_permission(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(ports, "comports", list)
    assert "data cable" in cli("flash", "--adc", 26, status=2).err
    assert "no board at" in cli("flash", "--adc", 26, "--port", tmp_path / "x", status=2).err
    monkeypatch.setattr(ports, "comports", lambda: [usb("one", "1"), usb("two", "2")])
    assert "several boards" in cli("flash", "--adc", 26, status=2).err

    def refuse(port, *_, **__):
        raise serial.SerialException(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: True, readline=lambda: "2\n"))
    assert "no permission to open two" in cli("flash", "--adc", 26, status=2).err


def test_a_busy_port_and_a_board_without_micropython(cli, board):
    with serial.Serial(board.port, exclusive=True):
        assert "is busy" in cli("flash", "--adc", 26, "--port", board.port, status=2).err
    board._to_host = lambda data: b"Hello from Arduino\r\n"
    assert "micropython.org" in cli("flash", "--adc", 26, "--port", board.port, status=2).err


def test_a_board_that_misses_the_handshake_while_it_starts_is_flashed(board):
    def lose_first_handshake(data):
        if b"\x01" in data:  # mpremote's request for the raw REPL
            board._to_board = bytes
        return b""

    board._to_board = lose_first_handshake
    assert stepwatch.flash(board.port, adc={"a": 26}).channels == {"a": "uncalibrated"}


def test_a_board_is_found_again_by_the_serial_number_that_it_had_when_it_spoke(monkeypatch):
    def attach(*attached):
        monkeypatch.setattr(ports, "comports", lambda: list(attached))

    finder = ports.PortFinder("one")
    attach(usb("one", "ROM"))
    assert finder.current() == "one"
    attach(usb("one", "A"))
    assert finder.current() == "one"
    finder.confirm()
    attach(usb("one", "B"), usb("two", "A"))
    assert finder.current() == "two"
    attach(usb("one", "B"))
    with pytest.raises(stepwatch.StepwatchError, match="no board"):
        finder.current()


def test_another_board_behind_the_same_serial_number_is_not_taken_for_ours(
    board, tmp_path, monkeypatch
):
    def heard(seconds):
        deadline = time.monotonic() + seconds
        reads = iter(lambda: time.monotonic() < deadline and connection.read(), False)
        return {frame.board for frames in reads for frame in frames}

    with (
        stepwatch.SimulatedBoard(tmp_path / "other") as other,
        Connection(board.port, "hello") as connection,
    ):
        for one in (board, other):
            start_alarms(one, 0)
        monkeypatch.setattr(
            ports,
            "comports",
            lambda: [usb(p, "0001") for p in (board.port, other.port) if os.path.exists(p)],
        )
        other.unplug()
        wait_for(lambda: heard(0.2))
        board.unplug()
        other.plug()
        assert heard(3) <= {board._id}
        board.plug()
        wait_for(lambda: heard(0.2) == {board._id})


@pytest.mark.parametrize(("vendor", "lines"), [(0x10C4, ["rts", "dtr"]), (0x2E8A, [])])
def test_only_behind_a_bridge_are_the_reset_lines_cleared_and_rts_first(monkeypatch, vendor, lines):
    class Port:
        def open(self):
            pass

        def __setattr__(self, name, value):
            cleared.append(name if value is False else None)

    cleared, port = [], usb("one", "1")
    port.vid = vendor
    monkeypatch.setattr(ports, "comports", lambda: [port])
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: Port())
    ports.open_port("one")
    assert cleared == lines


def test_a_watchdog_that_takes_no_timeout_is_used_and_a_missing_one_refused(cli, board, files):
    (files / "boot.py").write_text(
        "import machine\nreal = machine.WDT\nmachine.WDT = lambda: real(9999)"
    )
    assert stepwatch.flash(board.port, adc={"a": 26}, watchdog=True).channels == {
        "a": "uncalibrated"
    }
    (files / "boot.py").write_text("import machine\ndel machine.WDT")
    assert "has no watchdog" in cli("flash", "--port", board.port, "--watchdog", status=2).err


@pytest.mark.parametrize(
    ("facts", "words", "changed"),
    [
        ({"has_watchdog": False}, "no watchdog", {"watchdog": False}),
        ({"platform": "pyboard"}, "eject", {"save": False}),
        ({"version": (1, 19, 1)}, "1.19", {}),
    ],
)
def test_a_boards_quirks_are_warned_of(facts, words, changed):
    usual = {"has_watchdog": True, "platform": "rp2", "version": (1, 25, 0)}
    setup = {"watchdog": True, "save": None, "adc": {"a": 26}}
    [warning] = suit_board(SimpleNamespace(**usual | facts), setup)
    assert words in warning and setup == {**setup, "watchdog": True, "save": True, **changed}


def test_no_firmware_returns_from_inside_a_with():
    for path in FIRMWARE.rglob("*.py"):
        for block in (n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.With)):
            assert not any(isinstance(node, ast.Return) for node in ast.walk(block)), path


def test_no_firmware_formats_a_tuple_in_place_which_micropython_1_19_cannot():
    for path in FIRMWARE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.AugAssign) and isinstance(node.op, ast.Mod):
                assert not isinstance(node.value, ast.Tuple), path


def test_names_and_units_come_from_the_options_or_the_sensor_file_and_stay(cli, board, tmp_path):
    def labels():
        with Connection(board.port, "hello") as connection:
            status = await_heartbeat(connection, 20)
        return status.name, {name: channel.unit for name, channel in status.channels.items()}

    sensor = tmp_path / "sensor.py"
    sensor.write_text(
        'CHANNELS = {"a": int, "b": int}\nUNITS = {"a": "°C", "b": "l"}\nBOARD_NAME = "shed"',
        encoding="utf-8",
    )
    flash = ["flash", "--port", board.port]
    assert "Board shed reads" in cli(*flash, "--sensor", sensor, "--unit", "b=m³").out
    assert labels() == ("shed", {"a": "°C", "b": "m³"})
    cli(*flash, "--name", "the cellar")
    assert labels() == ("the cellar", {"a": "°C", "b": "m³"})
    cli(*flash, "--adc", "c=26", "--unit", "%")
    assert labels() == ("the cellar", {"c": "%"})
    assert "shorten it" in cli(*flash, "--name", "x" * 41, status=2).err
    assert "choose from c" in cli(*flash, "--unit", "d=l", status=2).err


def test_each_channel_may_have_a_hold_of_its_own(board, tmp_path):
    options = {"adc": {"quick": 26, "slow": 27}, "rate_hz": 20, "above": 100}
    with pytest.raises(stepwatch.StepwatchError, match="names 'other'"):
        stepwatch.flash(board.port, hold_s={"other": 1}, **options)
    stepwatch.flash(board.port, hold_s={"": 0.5, "slow": 2}, **options)
    with stepwatch.Monitor([board.port], tmp_path / "a.db") as monitor:
        alarms = collect(monitor, 2)
    held = {alarm.channel: round(alarm.seconds() - alarm.change_seconds(), 1) for alarm in alarms}
    assert held == pytest.approx({"quick": 0.5, "slow": 2}, abs=0.11)


def test_a_profiles_stages_are_flashed_as_one_module_and_the_others_apart(flashed_files):
    stages = json.loads((flashed_files / "_stepwatch" / "setup.json").read_text())["stages"]
    modules = {path.stem for path in (flashed_files / "lib" / "ustepwatch").iterdir()}
    assert set(stages) - set(linker.joined_groups()["_calibrated"])
    assert set(stages) & modules == set() and {"_features", "_calibrated"} <= modules
