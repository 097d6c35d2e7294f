"""The whole path, on a made-up sensor."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from stepwatch.boards.replay import replay
from stepwatch.boards.simulated import SimulatedBoard
from stepwatch.detectors.recipe import Recipe
from stepwatch.logs import read_log
from stepwatch.monitoring.monitor import Monitor
from stepwatch.profile import save_profile
from stepwatch.workflows.calibrate import Calibration, calibrate
from stepwatch.workflows.flash import flash
from stepwatch.workflows.record import record

LEVEL = 30_000
NOISE = 40
STEPS = (400, -120, 50)
RATE_HZ = 200
_PIN = 26
_RECORD_S = 10
_APART_S = 3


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
        return _watch(board, folder / "stepwatch.db")


def _watch(board: SimulatedBoard, database: Path) -> list[Found]:
    found = []
    with Monitor([board.port], database) as monitor:
        for step in range(-1, len(STEPS)):
            stepped = time.time()
            board.set_level(_PIN, LEVEL + sum(STEPS[: step + 1]))
            while time.time() < stepped + _APART_S:
                for event in monitor.poll():
                    if event.shift is not None:
                        delay_s = datetime.fromisoformat(event.time).timestamp() - stepped
                        found.append(Found(step, event.shift, max(0, delay_s)))
    return found


def replay_demo() -> tuple[str, list[Found]]:
    """Where no board can be simulated, run the detector alone. Also return where it ran."""
    apart = _APART_S * RATE_HZ
    levels = LEVEL + np.cumsum([0, *STEPS]).repeat(apart)
    readings = np.random.default_rng(1).normal(levels, NOISE)
    result = replay(Recipe("Dyadic", {"sigma": NOISE}), readings)
    return result.runtime, [
        Found((row - 1) // apart - 1, shift, ((row - 1) % apart + 1) / RATE_HZ)
        for row, (_, shift) in result.alarms.items()
    ]
