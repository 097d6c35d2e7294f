"""`stepwatch board`, with the real firmware on the simulated board."""

import contextlib
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import stepwatch
from helpers import fitted, heard, monitoring, noise, usb, wait_for
from stepwatch.database.requests import ask_monitor
from stepwatch.link import ports, setups
from stepwatch.link.connection import Connection
from stepwatch.profile import ChannelProfile

BEFORE_SETUPS = [Path(__file__).parent.parent / "releases" / name for name in ("0.1.0", "0.2.0")]


@pytest.fixture(autouse=True)
def database(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "stepwatch.db"


def await_setup(cli):
    def is_told():
        with contextlib.suppress(stepwatch.StepwatchError):  # until the database is made
            return stepwatch.status() and "Smallest step" in cli("board").out

    wait_for(is_told)


def test_it_shows_changes_and_undoes_with_no_monitor_and_no_restart(cli, flashed):
    def board(*arguments, status=0):
        return cli("board", "--port", flashed.port, *arguments, status=status)

    boot, first = heard(flashed).boot, board().out
    for words in (
        "cellar",
        "50 readings a second",
        "pin 26, in l",
        "below 20,000 l",
        "Smallest step",
    ):
        assert words in first
    assert "no change to undo" in board("--undo", status=2).err
    changed = board(
        "--name", "shed", "--above", "light=5e4", "--hold", "light=2min", "--unit", "light=lx"
    )
    assert "Board shed" in changed.out and "above 50,000 lx for 2 minutes" in changed.out
    assert "below 20,000 l\n" in changed.out and not changed.err
    assert "pin 28" in board("--adc", "air=28", "--remove", "tank").out
    assert heard(flashed).channels.keys() == {"air", "light"}
    undone = board("--undo").out
    assert "by a profile" in undone and "below 20,000 l" in undone and "air" not in undone
    assert ["pin 28" in board("--undo").out for _ in range(2)] == [True, False]
    assert "Limits" not in board("--above", "off", "--below", "tank=off").out
    assert "already" in board("--name", "shed").err
    assert heard(flashed).boot == boot and not Path("stepwatch.db").exists()
    flashed.reset()
    assert heard(flashed).name == "shed"


def test_error_codes_are_no_readings_until_they_are_taken_off(cli, board):
    (board._root / "reading").write_text("85")
    sensor = "def read():\n    with open('reading') as file:\n        return float(file.read())\n"
    Path("sensor.py").write_text(sensor + "CHANNELS = {'probe': read, 'other': read}")
    codes = ["--missing", "probe=85", "--missing", "probe=-127"]
    cli("flash", "--port", board.port, "--sensor", "sensor.py", "--rate", 50, "--learn", *codes)

    def readings():
        return {name: channel.value for name, channel in heard(board).channels.items()}

    wait_for(lambda: heard(board).channels["probe"].state == "dead")
    assert readings() == {"probe": None, "other": 85}
    boot, shown = heard(board).boot, cli("board", "--port", board.port, "--missing", "other=85").out
    assert "-127 or 85" in shown and readings() == {"probe": None, "other": None}
    assert "No reading" not in cli("board", "--port", board.port, "--missing", "off").out
    assert readings() == {"probe": 85, "other": 85} and heard(board).boot == boot
    cli("board", "--port", board.port, "--undo")
    cli("flash", "--port", board.port)
    assert readings() == {"probe": None, "other": None}


def test_firmware_with_no_range_gets_a_profile_that_it_knows_and_no_codes(cli, board):
    shutil.copytree(BEFORE_SETUPS[0].with_name("0.3.0") / "board", board._root, dirs_exist_ok=True)
    board.reset()
    rate_hz = heard(board).rate_hz
    profile = fitted(noise(3000, 0, 30_000, 40), rate_hz=rate_hz)
    stepwatch.save_profile("profile.json", [profile])
    changed = cli("board", "--port", board.port, "--profile", "profile.json")
    assert "too old to tell when a reading stays" in changed.err and "by a profile" in changed.out
    assert "stepwatch flash" in cli("board", "--port", board.port, "--missing", 0, status=2).err
    cli("flash", "--port", board.port, "--profile", "profile.json")
    assert "No reading" in cli("board", "--port", board.port, "--missing", 0).out


def test_bad_input_changes_nothing(cli, flashed):
    large = {"noise": [1], "detector": "windowed", "window": 4_000_000}
    stepwatch.save_profile("large.json", [ChannelProfile("tank", large, None, "")])
    stepwatch.save_profile("other.json", [ChannelProfile("pump", {"noise": [1]}, None, "")])
    before = heard(flashed)
    for arguments, words in [
        (["--adc", "tank=62"], "pin 62 is no analogue pin"),
        (["--adc", "tank=2;6"], "is no pin"),
        (["--below", "pump=1"], "no channel 'pump': choose from light, tank"),
        (["--missing", "tank=broken"], "is no number"),
        (["--missing", "pump=85"], "no channel 'pump'"),
        (["--missing", "nan"], "missing anyway"),
        (["--below", "tank=low"], "give a number"),
        (["--below", "tank=nan"], "must be a number"),
        (["--above", "tank=5"], "swap --above and --below"),
        (["--hold", "light=1h"], "light has none"),
        (["--remove", "tank", "--remove", "light"], "needs a channel"),
        (["--name", "x" * 41], "shorten it"),
        (["--unit", "\x1b[2J"], "plain text"),
        (["--undo", "--name", "x"], "alone"),
        (["--profile", "large.json"], "too large"),
        (["--profile", "other.json"], "the profile is for pump"),
        (["attic", "--name", "x"], "is cellar, not attic"),
    ]:
        assert words in cli("board", "--port", flashed.port, *arguments, status=2).err
    after = heard(flashed)
    assert (after.boot, after.setup) == (before.boot, before.setup)


def test_a_limit_has_one_home_and_an_apply_tells_the_phone_nothing(cli, flashed, database):
    with monitoring([flashed.port], database) as events:
        await_setup(cli)
        wait_for(lambda: stepwatch.status()[0].channels["light"].state == "watching")
        cli("board", "--name", "shed")
        assert "shed" in cli("status").out
    apply = "calibrate", database, "--column", "tank", "--apply", "--yes"
    with monitoring([flashed.port], database) as later:
        cli(*apply, "--below", "tank=10000")
        assert "Limits         below 10,000 l\n" in cli("board", "shed").out
        cli("board", "--below", "tank=5000")
        cli(*apply)  # which must not bring back the limit of the profile before
        assert stepwatch.status()[0].channels["light"].state == "watching"
        flashed.set_level(26, 7000)
        wait_for(lambda: later)
        time.sleep(0.5)
        assert [event.kind for event in later if event.event == "alarm"] == ["level"], later
        flashed.set_level(26, 4000)
        wait_for(lambda: "limit" in [event.kind for event in later])
    assert not events and {event.event for event in later} <= {"alarm", "settled"}


def test_flash_and_a_profile_replace_each_others_limit(cli, flashed):
    def limits():
        said = cli("board", "--port", flashed.port).out
        return [line.split(maxsplit=1)[1] for line in said.splitlines() if "Limits" in line]

    profile = fitted(noise(3000, 0, 30_000, 40), rate_hz=50, below=10_000)
    stepwatch.save_profile(
        "p.json", [ChannelProfile("tank", profile.settings, 50, "", also=profile.also)]
    )
    stepwatch.flash(flashed.port, profile="p.json")
    assert limits() == ["below 10,000 l"]
    stepwatch.flash(flashed.port, below={"tank": 5000})
    assert limits() == ["below 5,000 l"]
    flashed.set_level(26, 7000)
    time.sleep(0.5)
    assert heard(flashed).channels["tank"].state == "watching"


def test_a_flash_that_dropped_too_much_is_undone(cli, flashed):
    cli("flash", "--port", flashed.port, "--adc", "light=27")
    said = cli("board", "--port", flashed.port, "--undo")
    assert "had to restart" in said.err and "50 readings a second" in said.out
    assert heard(flashed).channels["tank"].state == "watching"


@pytest.mark.parametrize("cut", ["monitor", "cable"])
def test_a_cut_in_the_middle_leaves_the_board_watching_and_the_retry_works(
    cli, flashed, monkeypatch, cut
):
    def cut_at_the_second_part(data):
        if b" 120 0 put " in data:
            flashed._to_board = bytes
            monitor.kill() if cut == "monitor" else flashed.unplug()
        return data

    boot = heard(flashed).boot
    command = [sys.executable, "-m", "stepwatch", "monitor", "--port", flashed.port]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as monitor:
        try:
            await_setup(cli)
            flashed._to_board = cut_at_the_second_part
            said = cli("board", "--name", "shed", status=2).err
            assert ("monitor stopped" if cut == "monitor" else "Nothing was changed") in said
            flashed.plug()
            assert "Board shed" in cli("board", "--name", "shed").out
        finally:
            monitor.kill()
    assert heard(flashed).boot == boot


def test_a_noisy_cable_only_slows_a_change(cli, flashed, monkeypatch):
    def spoil(data):
        lines.append(data)
        return (
            data.replace(b" 0 ", b" 1 ", 1)
            if data and len(list(filter(None, lines))) % 3 == 0
            else data
        )

    lines = []
    monkeypatch.setattr(setups, "_REPEAT_S", 0.1)
    flashed._to_board = spoil
    assert "Board shed" in cli("board", "--port", flashed.port, "--name", "shed").out


def test_a_setup_that_fails_once_it_runs_is_undone_by_the_board(cli, flashed):
    (flashed._root / "boot.py").write_text(
        "from ustepwatch import Limit\nupdate = Limit.update\n"
        "Limit.update = lambda self, x: update(self, x) or (self.t == 20 and x > 35000 and 1 / 0)"
    )
    flashed.set_level(28, 40_000)
    flashed.reset()
    arguments = "--adc", "air=28", "--above", "air=50000"
    said = cli("board", "--port", flashed.port, *arguments, status=2).err
    assert "ZeroDivisionError" in said and "as it was" in said
    assert heard(flashed).channels.keys() == {"tank", "light"}


@pytest.mark.parametrize("release", BEFORE_SETUPS, ids=lambda path: path.name)
def test_older_firmware_is_flashed_once_and_that_is_said(cli, board, database, release):
    shutil.copytree(release / "board", board._root, dirs_exist_ok=True)
    board.reset()
    boot = heard(board).boot
    assert "old firmware" in cli("board", "--port", board.port).out
    cli("board", "--port", board.port, "--below", "pump=5", status=2)
    assert heard(board).boot == boot
    with monitoring([board.port], database, silence_s=3) as events:
        wait_for(stepwatch.status)
        first = cli("board", "--below", "tank=5")
        assert "too old" in first.err and "by a profile" in first.out
        assert not cli("board", "--below", "tank=6").err
    assert [event.event for event in events if not event.channel] == ["reset"]


def test_a_second_board_joins_a_running_monitor_and_is_later_forgotten(
    cli, flashed, flashed_files, database, tmp_path, monkeypatch
):
    shutil.copytree(flashed_files, tmp_path / "second" / "flash")
    with stepwatch.SimulatedBoard(tmp_path / "second") as second:
        cli("board", "--port", second.port, "--name", "attic")
        with monitoring([flashed.port], database):
            wait_for(stepwatch.status)
            assert "another monitor" in cli("monitor", "--port", flashed.port, status=2).err
            assert "now hears attic" in cli("monitor", "--port", second.port).out
            wait_for(lambda: len(stepwatch.status()) == 2)
            assert "name one of attic, cellar" in cli("board", "--unit", "x", status=2).err
        monkeypatch.setattr(
            ports, "comports", lambda: [usb(flashed.port, "1"), usb(second.port, "2")]
        )
        cli("monitor", "--duration", "10ms")  # which finds both, and does not ask
        with monitoring([flashed.port], database, silence_s=2) as events:
            second.set_level(26, 1000)
            wait_for(lambda: "attic" in [event.board_name for event in events])
            assert "still hears" in cli("board", "attic", "--forget", status=2).err
            second.unplug()
            wait_for(lambda: "silent" in [event.event for event in events])
            wait_for(lambda: "attic" in cli("status").err)
            assert "--board" in cli("calibrate", database, status=2).err
            cli("board", "attic", "--forget")
            time.sleep(0.5)
            assert "attic" not in "".join(cli("status"))
    with stepwatch.Monitor([flashed.port], database) as monitor:
        assert len(monitor._readers) == 1
    cli("calibrate", database, "--column", "tank")
    assert "attic" in cli("alarms").out


def test_with_no_monitor_the_database_is_kept_true_and_tells_of_an_absent_board(
    cli, flashed, database
):
    with monitoring([flashed.port], database):
        await_setup(cli)
    cli("board", "cellar", "--name", "shed", "--below", "tank=7")
    flashed.unplug()
    said = cli("board", "shed")
    assert "last heard" in said.out and "below 7 l" in said.out and "no board at" in said.err
    cli("board", "shed", "--forget")
    assert stepwatch.status() == []
    assert "nothing to forget" in cli("board", "--forget", status=2).err
    flashed.plug()
    with monitoring([flashed.port], database):
        wait_for(lambda: [board.name for board in stepwatch.status()] == ["shed"])


def test_a_channel_of_the_sensor_file_takes_settings_but_never_code(cli, flashed):
    Path("sensor.py").write_text("CHANNELS = {'volts': lambda: 3}")
    stepwatch.save_profile(
        "p.json", [ChannelProfile("any", {"noise": [1]}, None, "", also=[{"above": 9}])]
    )
    assert not stepwatch.flash(flashed.port, sensor="sensor.py", profile="p.json").warnings
    board = "board", "--port", flashed.port
    assert "sensor file" in cli(*board, "--undo", status=2).err
    assert "sensor file" in cli(*board, "--remove", "volts", "--adc", "a=26", status=2).err
    said = cli(*board, "--adc", "a=26").out.partition("volts")
    assert "nothing" in said[0] and "by a profile" in said[2] and "above 9" in said[2]
    assert heard(flashed).channels["volts"].state == "watching"


def test_a_timers_board_takes_a_profile_as_it_runs_and_another_pin_by_a_restart(cli, flashed):
    stepwatch.flash(flashed.port, adc={"a": 26}, rate_hz=1000)
    board, boot = ("board", "--port", flashed.port), heard(flashed).boot
    for seed in (0, 1):
        profile = fitted(noise(20_000, seed, 30_000, 40), rate_hz=1000, block_s=0.1)
        stepwatch.save_profile("p.json", [profile])
        assert not cli(*board, "--profile", "p.json").err
    assert heard(flashed).boot == boot
    assert "had to restart" in cli(*board, "--adc", "a=27").err
    status = heard(flashed)
    assert (status.block, status.channels["a"].state) == (100, "watching")


def cut_once_kept(failure):
    """Fail at the first read after the board has said that it keeps a new setup."""

    def read(connection):
        if len(kept) > 1:
            patch.undo()
            raise failure
        frames = real(connection)
        kept.update(
            f.fields["setup"] for f in frames if f.kind == "beat" and "trial" not in f.fields
        )
        return frames

    kept, real, patch = set(), Connection.read, pytest.MonkeyPatch()
    patch.setattr(Connection, "read", read)


def test_a_change_that_is_cut_at_its_end_says_so_and_its_repeat_is_harmless(cli, flashed):
    board = "board", "--port", flashed.port
    cut_once_kept(stepwatch.StepwatchError("Nothing was changed"))
    said = cli(*board, "--remove", "light", status=2).err
    assert "has taken the change" in said and "Nothing was changed" not in said
    assert "had gone through" in cli(*board, "--remove", "light").err
    cut_once_kept(KeyboardInterrupt())
    assert "not known" in cli(*board, "--undo", status=130).err
    said = cli(*board, "--undo")
    assert "light" in said.out and "had gone through" in said.err
    assert not list(Path().glob("stepwatch.db*"))


def test_a_change_whose_end_is_not_heard_is_said_to_be_unknown(cli, flashed, monkeypatch):
    def write(connection, data):
        real(connection, data)
        if b" try " in data:
            connection.read = list

    command, real = ("board", "--port", flashed.port, "--name", "shed"), Connection.write
    with monkeypatch.context() as patch:
        patch.setattr(Connection, "write", write)
        patch.setattr(setups, "_TRIAL_S", 0.05)
        assert "not known whether" in cli(*command, status=2).err
    assert "Board shed" in cli(*command).out


def test_an_undo_that_the_monitor_finishes_alone_is_not_undone_by_its_repeat(
    cli, flashed, database, monkeypatch
):
    def leave(*request):
        ask_monitor(*request)
        raise KeyboardInterrupt

    with monitoring([flashed.port], database):
        await_setup(cli)
        cli("board", "--name", "shed")
        with monkeypatch.context() as patch:
            patch.setattr("stepwatch.workflows.board.ask_monitor", leave)
            cli("board", "--undo", status=130)
        assert "Board cellar" in cli("board", "--undo").out


@pytest.mark.parametrize("is_made", [True, False])
def test_the_board_is_asked_how_a_change_ended_if_the_monitor_dies(
    cli, flashed, database, monkeypatch, is_made
):
    def die(*request):
        if is_made:
            ask_monitor(*request)
        running.close()
        raise stepwatch.StepwatchError("not known")

    with contextlib.ExitStack() as running:
        running.enter_context(monitoring([flashed.port], database))
        await_setup(cli)
        monkeypatch.setattr("stepwatch.workflows.board.ask_monitor", die)
        said = cli("board", "--name", "shed", status=0 if is_made else 2)
    assert "Board shed" in said.out if is_made else "runs its old setup" in said.err


def test_a_limit_that_changes_while_it_is_passed_is_cleared_once(cli, flashed, database):
    def of_limits():
        return [(event.event, event.limit) for event in events if event.kind == "limit"]

    flashed.set_level(26, 15_000)
    wait_for(lambda: heard(flashed).channels["tank"].state == "beyond")
    cli("board", "--port", flashed.port, "--below", "tank=18000")  # while its alarm waits
    with monitoring([flashed.port], database) as events:
        await_setup(cli)
        cli("board", "--hold", "tank=1h")
        assert of_limits() == [("alarm", 20_000), ("alarm", 18_000)]
        cli("board", "--below", "tank=10000")
        wait_for(lambda: of_limits()[2:])
    assert of_limits()[2:] == [("cleared", None)]
