"""The whole path, on a made-up sensor."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from stepwatch.boards.simulated import SimulatedBoard
from stepwatch.errors import StepwatchError
from stepwatch.logs import read_log
from stepwatch.monitoring.monitor import Monitor
from stepwatch.profile import save_profile
from stepwatch.workflows.calibrate import Calibration, calibrate
from stepwatch.workflows.flash import flash
from stepwatch.workflows.recalibrate import recalibrate
from stepwatch.workflows.record import record

LEVEL = 30_000
NOISE = 40
STEPS = (400, -240, 150)  # well over the smallest step, which missed readings make larger
RATE_HZ = 200
_PIN = 26
_RECORD_S = 10
_APART_S = 3
_LONGEST_WAIT_S = 10  # for a step's alarm, on a busy computer
_HOSTED_HZ = 50
_SENSOR = f"""
import pathlib, random
noise = random.Random(1)
def tank():
    is_made = lambda number: pathlib.Path(__file__).with_name("step%d" % number).exists()
    steps = [step for number, step in enumerate({STEPS}) if is_made(number)]
    return noise.gauss({LEVEL} + sum(steps), {NOISE})
CHANNELS = dict(tank=tank)
"""


@dataclass(frozen=True)
class Found:
    step: int  # which of STEPS came last before it; -1 if none had
    shift: float
    delay_s: float


def board_demo(
    folder: Path, tell: Callable[[str], None], show: Callable[[Calibration], None]
) -> list[Found]:
    """Flash, record, calibrate, flash and monitor a simulated board, and step its sensor."""
    log, profile = folder / "quiet.csv", folder / "profile.json"
    with SimulatedBoard(folder) as board:
        tell(f"stepwatch flash --adc tank={_PIN} --rate {RATE_HZ}")
        flash(board.port, adc={"tank": _PIN}, rate_hz=RATE_HZ)
        tell(f"stepwatch record quiet.csv --duration {_RECORD_S}s")
        started = time.monotonic()
        record(log, board.port, duration_s=_RECORD_S)
        if time.monotonic() - started < _RECORD_S:  # record takes Ctrl-C as its cue to finish
            raise KeyboardInterrupt
        tell("stepwatch calibrate quiet.csv --false-alarms 1/month")
        calibration = calibrate(read_log(log)[0], false_alarms="1/month")
        save_profile(profile, [calibration])
        show(calibration)
        tell("stepwatch flash --profile profile.json")
        flash(board.port, profile=profile)
        tell("stepwatch monitor")
        with Monitor([board.port], folder / "stepwatch.db") as monitor:
            return _watch(
                monitor, lambda step: board.set_level(_PIN, LEVEL + sum(STEPS[: step + 1]))
            )


def hosted_demo(
    folder: Path, tell: Callable[[str], None], show: Callable[[Calibration], None]
) -> list[Found]:
    """Where no board can be simulated, do the like with a sensor file on this computer."""
    database, sensor = folder / "stepwatch.db", folder / "tank.py"
    sensor.write_text(_SENSOR, encoding="utf-8")
    tell(f"stepwatch monitor --sensor tank.py --rate {_HOSTED_HZ}")
    with Monitor([], database, sensors=[sensor], rate_hz=_HOSTED_HZ) as monitor:
        _await_watching(monitor)  # by when it has history enough
    tell("stepwatch calibrate stepwatch.db --false-alarms 1/month --apply")
    result = recalibrate(database, options={"": {"false_alarms": "1/month"}})
    show(result._calibrations[0])
    result.apply(despite_risks=True)
    tell("stepwatch monitor --sensor tank.py")
    with Monitor([], database, sensors=[sensor]) as monitor:
        _await_watching(monitor)
        return _watch(monitor, lambda step: (folder / f"step{step}").touch())


def _await_watching(monitor: Monitor) -> None:
    status = monitor._readers[0].status
    while "watching" not in (channel.state for channel in status.channels.values()):
        monitor.poll()
        if problems := monitor.problems():
            raise StepwatchError(problems[0])


def _watch(monitor: Monitor, make_step: Callable[[int], None]) -> list[Found]:
    found: list[Found] = []
    for step in range(-1, len(STEPS)):
        stepped, is_due = time.time(), step >= 0
        make_step(step)
        while time.time() < stepped + (_LONGEST_WAIT_S if is_due else _APART_S):
            for event in monitor.poll():
                if event.shift is not None:
                    delay_s = datetime.fromisoformat(event.time).timestamp() - stepped
                    found.append(Found(step, event.shift, max(0, delay_s)))
                    is_due = False
    return found
