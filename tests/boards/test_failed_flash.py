"""However a flash fails, the board ends up running what it ran before."""

import io
import json
import shutil
import sys
from pathlib import Path

import pytest

import stepwatch
from helpers import heard, wait_for
from stepwatch.boards import install, remote
from stepwatch.boards.setup import first_setup
from stepwatch.profile import ChannelProfile
from stepwatch.workflows import flash as flashing
from ustepwatch.setup import trial

RELEASED = Path(__file__).parent.parent / "releases" / "0.2.0" / "board"


def contents(root):
    paths = (path for path in root.rglob("*") if path.is_file() and "state" not in path.name)
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


def sensor(tmp_path, source):
    (tmp_path / "sensor.py").write_text(source + "\nCHANNELS = {'new': int}")
    return tmp_path / "sensor.py"


def intercept(monkeypatch, word, action):
    """Call `action(run, commands)` in place of the first mpremote run that has the word."""
    run = remote.Remote.run

    def hook(self, *commands, **options):
        if not any(word in command for command in commands):
            return run(self, *commands, **options)
        monkeypatch.setattr(remote.Remote, "run", run)
        return action(lambda *others: run(self, *others, **options), commands)

    monkeypatch.setattr(remote.Remote, "run", hook)


def test_bad_input_is_refused_before_anything_is_copied(cli, flashed, tmp_path):
    large = {"noise": [1], "detector": "windowed", "window": 4_000_000}
    stepwatch.save_profile(tmp_path / "p.json", [ChannelProfile("tank", large, None, "")])
    before = contents(flashed._root)
    for arguments, words in [
        (["--adc", "tank=62"], "pin 62 is no analogue pin"),
        (["--alarm-pin", 99], "no pin 99"),
        (["--alarm-pin", 26], "both read and driven"),
        (["--profile", tmp_path / "p.json"], "shorter --window"),
    ]:
        said = cli("flash", "--port", flashed.port, *arguments, status=2).err
        assert words in said and "Copying" not in said and "wiring" not in said
        assert heard(flashed).channels.keys() == {"tank", "light"}
    assert contents(flashed._root) == before


def test_a_start_that_fails_is_undone_by_the_board(flashed, tmp_path):
    before = contents(flashed._root)
    # It fits the heap, but not beside the application.
    large = {"noise": [1], "detector": "windowed", "window": 60_000}
    stepwatch.save_profile(tmp_path / "p.json", [ChannelProfile("tank", large, None, "")])
    for options, words in [
        ({"sensor": sensor(tmp_path, "import bme280")}, "bme280.*as it was.*sensor file"),
        ({"profile": tmp_path / "p.json"}, "MemoryError.*as it was.*too large"),
    ]:
        with pytest.raises(stepwatch.StepwatchError, match=words):
            stepwatch.flash(flashed.port, **options)
        assert heard(flashed).channels["tank"].state == "watching"
        assert contents(flashed._root) == before


def test_a_board_that_goes_back_without_a_word_is_not_called_flashed(flashed, tmp_path):
    before = heard(flashed).setup
    with pytest.raises(stepwatch.StepwatchError, match=r"did not start.*as it was"):
        stepwatch.flash(flashed.port, sensor=sensor(tmp_path, "import machine; machine.reset()"))
    assert heard(flashed).setup == before


def test_a_failed_update_brings_back_the_released_firmware(board, tmp_path):
    shutil.copytree(RELEASED, board._root, dirs_exist_ok=True)
    board.reset()
    with pytest.raises(stepwatch.StepwatchError, match="as it was"):
        stepwatch.flash(board.port, sensor=sensor(tmp_path, "1 / 0"))
    assert heard(board).channels["tank"].state == "watching"
    assert contents(board._root) == contents(RELEASED)


def test_a_start_that_hangs_is_undone(flashed, tmp_path, monkeypatch):
    monkeypatch.setattr(flashing, "_HEARTBEAT_S", 2)
    with pytest.raises(stepwatch.StepwatchError, match="no heartbeat"):
        stepwatch.flash(flashed.port, sensor=sensor(tmp_path, "import time; time.sleep(999)"))
    assert heard(flashed).channels.keys() == {"tank", "light"}


def test_a_failed_first_flash_gives_the_user_their_main_py_back(board, tmp_path):
    (board._root / "main.py").write_text("open('ran', 'w').close()")
    with pytest.raises(stepwatch.StepwatchError, match="as it was"):
        stepwatch.flash(board.port, sensor=sensor(tmp_path, "1 / 0"), main="replace")
    wait_for((board._root / "ran").exists, 15)
    assert contents(board._root).keys() == {"main.py", "ran"}


def test_a_board_whose_host_vanishes_in_the_copy_restarts_by_itself(flashed, monkeypatch):
    def pull_the_cable(run, commands):
        run(*commands)
        flashed.unplug()
        raise KeyboardInterrupt

    monkeypatch.setattr(remote, "_RESTART_S", 3)
    intercept(monkeypatch, "prepare(", pull_the_cable)
    with pytest.raises(KeyboardInterrupt):
        stepwatch.flash(flashed.port, name="new")
    flashed.plug()
    assert heard(flashed).name == "cellar"
    monkeypatch.undo()
    assert stepwatch.flash(flashed.port, name="new").name == "new"


def test_a_power_cut_among_the_renames_is_undone_at_the_next_start(board, monkeypatch):
    def cut_the_power(run, commands):
        at = next(at for at, word in enumerate(commands) if word.startswith("commit("))
        counted = "real, calls, os = os, [], type('os', (), {n: getattr(os, n) for n in dir(os)})\n"
        counted += (
            "os.rename = lambda *paths: calls.append(real.rename(*paths)) or 1 / (9 - len(calls))"
        )
        with pytest.raises(stepwatch.StepwatchError, match="ZeroDivision"):
            run(*commands[: at - 1], "exec", counted, *commands[at - 1 : at + 1])
        assert contents(board._root / "lib") != contents(RELEASED / "lib")
        board.reset()
        assert heard(board).channels["tank"].state == "watching"
        assert contents(board._root) == contents(RELEASED)
        raise KeyboardInterrupt

    shutil.copytree(RELEASED, board._root, dirs_exist_ok=True)
    intercept(monkeypatch, "commit(", cut_the_power)
    with pytest.raises(KeyboardInterrupt):
        stepwatch.flash(board.port)
    assert stepwatch.flash(board.port).channels == {"tank": "watching"}


def test_a_cut_at_any_step_of_replacing_or_of_going_back_leaves_the_old_files(
    tmp_path, monkeypatch
):
    class Cut(BaseException):
        pass

    class Failing:
        def __init__(self, steps):
            self.steps = steps

        def __getattr__(self, name):
            self.steps -= name in ("replace", "remove", "rmdir", "mkdir")
            if self.steps < 0:
                raise Cut
            return getattr(real, name)

    def is_cut(action, steps):
        monkeypatch.setattr(trial, "os", Failing(steps))
        try:
            action()
        except Cut:
            return True
        finally:
            monkeypatch.setattr(trial, "os", real)
        return False

    def current():
        found = contents(Path())
        return {
            path: text for path, text in found.items() if not {"new", "old"} & set(Path(path).parts)
        }

    real = trial.os
    old = {"_stepwatch/setup.json": b"1", "_stepwatch/lastsetup.json": b"0", "stale/a": b"a"}
    moves = [("s", "_stepwatch/setup.json"), ("p", "_stepwatch/profile.json")]
    for first in range(10):
        for second in range(12):
            (tmp_path / f"{first} {second}").mkdir()
            monkeypatch.chdir(tmp_path / f"{first} {second}")
            for path, text in (old | {"_stepwatch/new/s": b"2", "_stepwatch/new/p": b"p"}).items():
                Path(path).parent.mkdir(parents=True, exist_ok=True)
                Path(path).write_bytes(text)
            was_cut = is_cut(lambda: trial.replace(moves, ["stale"]), first)
            assert was_cut or current() == {
                "_stepwatch/setup.json": b"2",
                "_stepwatch/lastsetup.json": b"1",
                "_stepwatch/profile.json": b"p",
            }
            was_cut |= is_cut(trial.go_back, second)
            trial.go_back()
            assert current() == old
    assert not was_cut  # so every step has been tried


def test_a_damaged_copy_replaces_nothing(flashed, monkeypatch):
    def damage(run, commands):
        run(*commands)
        (flashed._root / "_stepwatch" / "new" / "0").write_bytes(b"noise")

    before = contents(flashed._root)
    intercept(monkeypatch, "prepare(", damage)
    with pytest.raises(stepwatch.StepwatchError, match="damaged"):
        stepwatch.flash(flashed.port, name="new")
    assert heard(flashed).name == "cellar" and contents(flashed._root) == before


def test_a_full_flash_leaves_the_board_running_with_its_watchdog(flashed, monkeypatch):
    def fill(run, commands):
        run(*commands)
        raise stepwatch.StepwatchError("No space left")

    stepwatch.flash(flashed.port, watchdog=True)
    intercept(monkeypatch, "prepare(", fill)
    with pytest.raises(stepwatch.StepwatchError, match="No space"):
        stepwatch.flash(flashed.port, name="new")
    wait_for(lambda: flashed._chip.watchdog_deadline < float("inf"), 10)
    assert not (flashed._root / "_stepwatch" / "new").exists()


def test_files_that_would_not_fit_are_refused():
    class Full:
        def ask(self, *_):
            return {"bad_pins": [], "heap_bytes": 200_000, "free_bytes": 4000, "checksums": [""]}

    with pytest.raises(stepwatch.StepwatchError, match="take 5 KB, and the board has 4 free"):
        install.differing(Full(), {"a": bytes(5000)}, first_setup(), [])


def test_only_the_files_that_differ_are_copied(cli, flashed):
    assert "every file already" in cli("flash", "--port", flashed.port).err
    (flashed._root / "lib" / "ustepwatch" / "_exact.mpy").write_bytes(b"spoilt")
    assert "Copying 2 files" in cli("flash", "--port", flashed.port, "--name", "shed").err


def test_what_would_be_dropped_is_listed_first_and_a_terminal_is_asked(cli, flashed, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def readline(self):
            assert heard(flashed).name == "cellar"  # it watches while its owner thinks
            return super().readline()

    arguments = "flash", "--port", flashed.port, "--adc", "light=27"
    monkeypatch.setattr(sys, "stdin", Terminal("\nyes\n"))
    said = cli(*arguments, status=2).err
    for part in (
        "channel tank (pin 26)",
        "profile",
        "below 20,000",
        "unit l",
        "50 readings a second",
        "--learn",
    ):
        assert part in said.partition("Go on?")[0]
    assert "nothing was changed" in said and "tank" in heard(flashed).channels
    assert "light (uncalibrated)" in cli(*arguments).out
    setup = json.loads((flashed._root / "_stepwatch" / "setup.json").read_text())
    assert (setup["adc"], setup["learn"], setup["rate_hz"]) == ({"light": 27}, False, 1)
