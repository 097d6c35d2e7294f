"""What a flashed board costs on an emulated Pico: one ADC pin at 1 Hz, with a room's profile.

Usage: python tools/cost.py IMAGE.uf2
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
from stepwatch.arrays import Floats
from stepwatch.boards.remote import Remote

_DAY = 86_400


def _room() -> Floats:
    random, days = np.random.default_rng(0), np.arange(4 * _DAY) / _DAY
    room = 30_000 + 2000 * np.sin(2 * np.pi * days) + random.normal(0, 40, len(days))
    return (room + random.normal(0, 1, len(days)).cumsum()).round()


def measure(image: Path) -> dict[str, float]:
    figures = {}
    with TemporaryDirectory() as folder, EmulatedPico(image, Path(folder)) as pico:
        profile = Path(folder, "profile.json")
        stepwatch.save_profile(profile, [stepwatch.calibrate(_room(), rate_hz=1)])
        for title, adc in (("flash, s", {"room": 26}), ("the same flash again, s", None)):
            began = time.monotonic()
            stepwatch.flash(pico.port, adc=adc, profile=profile)
            figures[title] = time.monotonic() - began
        programs = "run", str(PROGRAMS / "references.py"), "run", str(PROGRAMS / "cost.py")
        for call in ("application()", "update(PageHinkley())"):
            printed = Remote(pico.port).run(*programs, "exec", call, timeout_s=None)
            figures |= json.loads(printed.rpartition("\ncost ")[2])
    return figures


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        for name, figure in measure(Path(sys.argv[1])).items():
            print(f"{name:26}{figure:8.1f}")
    except stepwatch.StepwatchError as error:
        sys.exit(str(error))
