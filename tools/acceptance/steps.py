"""What a board must do. To add a step, write its function and list it in STEPS.

A step raises Failure, or returns. What it returns is shown beside its "ok".
"""

import json
import runpy
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acceptance.trial import PROGRAMS, Event, Trial, expect
from stepwatch import StepwatchError
from stepwatch.arrays import Floats
from stepwatch.link.status import BoardStatus

_SENSOR_FILE = PROGRAMS / "known_sensor.py"
_SENSOR = runpy.run_path(str(_SENSOR_FILE))
_RATE_HZ = 40  # at which `flash` installs machine code, where it can
_LEARNT_BY = 620  # readings
_SOON = 80  # readings
_RECORDED = 320
_NEVER = 100_000  # readings
_TIMER_HZ = 2000
_TIMER_ROWS = 4000
_MOST_MISSED = 0.02  # of the timer's samples
_BURST_CHANGES = [700, 1300]  # as in bursts.py


def _known_readings(count: int, step_at: int) -> Floats:
    sensor = _SENSOR["KnownSensor"](step_at)
    return np.array([sensor.read() for _ in range(count)], dtype=float)


def _flash_sensor(trial: Trial, step_at: int, *options: object) -> None:
    channels = f'\nCHANNELS = {{"known": KnownSensor({step_at}).read}}\n'
    Path(trial.folder, "sensor.py").write_text(_SENSOR_FILE.read_text() + channels)
    trial.flash("--sensor", "sensor.py", "--rate", _RATE_HZ, *options)


def _expect_state(status: BoardStatus, wanted: str) -> None:
    state = status.channels["known"].state
    expect(state == wanted, f"the channel is {state}, not {wanted}")


def _expect_the_step(event: Event) -> None:
    level, step = _SENSOR["LEVEL"], _SENSOR["STEP"]
    is_right = abs(event["value"] - level - step) < step / 10 and event["shift"] > 0
    expect(is_right, f"the first alarm is at {event['value']}, with a shift of {event['shift']}")


def flash(trial: Trial) -> None:
    _flash_sensor(trial, _LEARNT_BY, "--learn")
    _expect_state(trial.heartbeat(), "learning")


def learn(trial: Trial) -> None:
    status = trial.heartbeat(lambda s: s.channels["known"].state != "learning", "it to learn")
    _expect_state(status, "watching")


def alarm(trial: Trial) -> None:
    _expect_the_step(trial.alarm(trial.heartbeat().boot))


def power_cut(trial: Trial) -> None:
    _flash_sensor(trial, _SOON, "--save", "--above", _SENSOR["LEVEL"] + _SENSOR["STEP"] // 2)
    before = trial.heartbeat(lambda s: s.channels["known"].state == "beyond", "the limit")
    trial.cut_power()
    after = trial.heartbeat()
    expect(after.boot != before.boot, "the board did not restart")
    expect(after.waiting, "the event that was waiting is lost")
    _expect_the_step(trial.alarm(before.boot))


def record(trial: Trial) -> None:
    _flash_sensor(trial, _NEVER)
    readings = trial.record("quiet.csv", _RECORDED).readings
    # A reading that is missed is never taken, so those that are left follow on.
    readings = readings[np.isfinite(readings)].round()  # 1.19 prints 29841 as 29840.9986
    is_known = readings.tobytes() in _known_readings(_NEVER, _NEVER).tobytes()
    expect(is_known, "the recording is not what the sensor read")


def profile(trial: Trial) -> None:
    trial.run("stepwatch", "calibrate", "quiet.csv", "-o", "profile.json")
    _flash_sensor(trial, _SOON, "--profile", "profile.json")
    _expect_state(trial.heartbeat(), "watching")
    alarm(trial)


def change(trial: Trial) -> None:
    before = trial.heartbeat()
    trial.board("--name", "changed", "--below", f"known={2 * _SENSOR['LEVEL']}")
    after = trial.heartbeat(lambda s: s.channels["known"].state == "beyond", "the new limit")
    expect(after.name == "changed", f"its name is {after.name!r}")
    expect(after.boot == before.boot, "the board restarted")


def undo(trial: Trial) -> None:
    before = trial.heartbeat()
    trial.board("--undo")
    after = trial.heartbeat()
    expect(after.name != "changed", "it has kept its new name")
    expect(after.channels["known"].state == "watching", "it has kept its new limit")
    expect(after.boot == before.boot, "the board restarted")


def failed_flash(trial: Trial) -> None:
    before = trial.heartbeat()
    Path(trial.folder, "broken.py").write_text("import no_such_driver\nCHANNELS = {}\n")
    try:
        said = trial.flash("--sensor", "broken.py")
    except StepwatchError as error:
        said = str(error)
    expect("no_such_driver" in said, f"flash said: {said}")
    expect(trial.heartbeat().setup == before.setup, "it does not run its old setup")


def check(trial: Trial) -> None:
    readings = _known_readings(2 * _SOON, _SOON)
    np.savetxt(trial.folder / "step.csv", readings, "%d", header="known", comments="")
    options = "--profile", "profile.json", "--port", trial.port
    said = trial.run("stepwatch", "check", "step.csv", *options)
    expect("agree" in said and " 0 alarms" not in said, f"check said: {said}")


def timer(trial: Trial) -> str:
    trial.flash("--adc", f"pin={trial.pin}", "--rate", _TIMER_HZ, "--no-save")
    readings = trial.record("fast.csv", _TIMER_ROWS).readings
    missed = int(np.isnan(readings).sum())
    expect(missed <= _MOST_MISSED * len(readings), f"it missed {missed} of {len(readings)} samples")
    # A pin that is not wired may wander, so this only tells a block's mean from garbage.
    low, high = np.nanmin(readings), np.nanmax(readings)
    status = trial.heartbeat(lambda s: s.channels["pin"].value is not None, "a block's mean")
    mean = status.channels["pin"].value or 0
    is_near = 2 * low - high - 1 <= mean <= 2 * high - low + 1
    expect(is_near, f"readings from {low:g} to {high:g} were reduced to {mean}")
    return f"{missed} missed" if missed else ""


def bursts(trial: Trial) -> str:
    said = trial.run("mpremote", "connect", f"port:{trial.port}", "run", PROGRAMS / "bursts.py")
    trial.run("mpremote", "connect", f"port:{trial.port}", "reset")
    one_by_one, in_bursts, is_native = json.loads(said.rpartition("bursts ")[2])
    expect(in_bursts == one_by_one, f"bursts give {in_bursts}, and single readings {one_by_one}")
    expect([change for _, change in in_bursts] == _BURST_CHANGES, f"it found {in_bursts}")
    return "" if is_native else "as bytecode"


class Step(NamedTuple):
    name: str
    run: Callable[[Trial], str | None]
    needs: str = ""  # the step on whose work it builds


STEPS = [
    Step("flash", flash),
    Step("learn", learn, needs="flash"),
    Step("alarm", alarm, needs="learn"),
    Step("power cut", power_cut, needs="flash"),
    Step("record", record, needs="flash"),
    Step("profile", profile, needs="record"),
    Step("change", change, needs="profile"),
    Step("undo", undo, needs="change"),
    Step("failed flash", failed_flash, needs="flash"),
    Step("check", check, needs="profile"),
    Step("timer", timer, needs="flash"),
    Step("bursts", bursts, needs="flash"),  # last, since machine code that hangs ends it all
]
