"""Compare two probes on an emulated Pico at 1 Hz: what that costs, and whether it tells a step.

Usage: python tools/two_probes.py IMAGE.uf2

The recording is so short that every reading is compared, which is the most that it can cost.
"""

import json
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import stepwatch
from acceptance.trial import PROGRAMS
from emulator import EmulatedPico
from stepwatch.boards.remote import Remote
from stepwatch.cli import main

_PINS = {"a": 26, "b": 27}
_LEVEL, _NOISE = 30_000, 40  # the emulator's
_STEP = 600  # which the weather hides
_READINGS = 2000
_SETTLING_S = 60  # before the step
_PATIENCE_S = 240


def _record(path: Path) -> None:
    random = np.random.default_rng(0)
    weather = _LEVEL + random.normal(0, _STEP / 3, _READINGS).cumsum()
    rows = weather[:, None] + random.normal(0, _NOISE, (_READINGS, len(_PINS)))
    np.savetxt(path, rows, "%.0f", ",", header=",".join(_PINS), comments="")


def _told(pico: EmulatedPico, database: Path) -> str:
    began, has_stepped = time.monotonic(), False
    with stepwatch.Monitor([pico.port], database) as monitor:
        while (elapsed_s := time.monotonic() - began) < _PATIENCE_S:
            for event in monitor.poll():
                if event.event == "alarm":
                    return f"{elapsed_s - _SETTLING_S:.0f} s after the step: {event.sentence()}"
            if elapsed_s > _SETTLING_S and not has_stepped:
                pico.set_level(_PINS["b"], _LEVEL + _STEP)
                has_stepped = True
    raise stepwatch.StepwatchError("the step was not told")


def run(image: Path, folder: Path) -> None:
    log, profile = folder / "quiet.csv", folder / "profile.json"
    _record(log)
    with EmulatedPico(image, folder) as pico:
        for against in ("none", "auto"):
            main(["calibrate", str(log), "--rate", "1", "--against", against, "-o", str(profile)])
            stepwatch.flash(pico.port, adc=dict(_PINS), profile=profile)
            call = "run", str(PROGRAMS / "cost.py"), "exec", "application()"
            printed = Remote(pico.port).run(*call, timeout_s=None)
            print(f"--against {against}:", json.loads(printed.rpartition("\ncost ")[2]), flush=True)
        pico.cut_power()
        print(_told(pico, folder / "stepwatch.db"))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        with TemporaryDirectory() as scratch:
            run(Path(sys.argv[1]), Path(scratch))
    except stepwatch.StepwatchError as error:
        sys.exit(str(error))
