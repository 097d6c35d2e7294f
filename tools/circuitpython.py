"""Hold the detectors and stages against the mirror, on CircuitPython on an emulated Pico.

Its floats have 30 bits, so the sensors have large levels and small noise.

Usage: python tools/circuitpython.py IMAGE.uf2 [CASE]     CASE is a pattern for titles
"""

import re
import sys
from base64 import b64encode
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import stepwatch
from emulator import EmulatedPico
from stepwatch.arrays import Floats
from stepwatch.boards.local import FIRMWARE
from stepwatch.boards.remote import Remote
from stepwatch.boards.replay import Runner
from stepwatch.detectors.mirror import Mirror
from stepwatch.detectors.recipe import Recipe
from stepwatch.workflows.check import check_with

_LEFT_OUT = ("app", "_agents")  # as docs/boards.md says
_PACKAGE = Path("lib/ustepwatch")
_PIECE = 4096  # bytes
_LEARNT = 4032  # readings that a profile is calibrated on: two weeks, at one in five minutes
_DAY = 288
_BAROMETER = 101_325, 2
_LOAD_CELL = 8_000_000, 40


def _steady(length: int, level: float, sigma: float) -> Floats:
    """Quiet for nine tenths of the time, and then a step up and a larger one down."""
    readings = np.random.default_rng(0).normal(level, sigma, length)
    readings[length * 90 // 100 :] += 3 * sigma
    readings[length * 95 // 100 :] -= 20 * sigma
    return readings


def _calibrated(readings: Floats, **options: Any) -> tuple[Mirror, Floats]:
    return stepwatch.calibrate(readings[:_LEARNT], **options).detector(), readings[_LEARNT:]


def _cases() -> Iterator[tuple[str, Mirror, Floats]]:
    yield "Dyadic, barometer", stepwatch.Dyadic(_BAROMETER[1]), _steady(70_000, *_BAROMETER)
    load = _steady(10_000, *_LOAD_CELL)
    yield "Exact, load cell", stepwatch.Exact(_LOAD_CELL[1]), load
    yield "Windowed, load cell", stepwatch.Windowed(_LOAD_CELL[1], 256), load
    yield "FixedLag, load cell", stepwatch.FixedLag(_LOAD_CELL[1], 16), load
    yield "profile, barometer", *_calibrated(_steady(20_000, *_BAROMETER), rate_hz=1)
    room = _steady(13_000, 21.5, 0.05) + np.sin(2 * np.pi * np.arange(13_000) / _DAY)
    room += np.random.default_rng(1).normal(0, 0.005, len(room)).cumsum()
    yield "profile, a room's month", *_calibrated(room, rate_hz=_DAY / 86_400)
    shaking = _steady(7000, 0, 1) * np.repeat([1, 4], [6000, 1000]) + 30_000
    yield "spread", *_calibrated(shaking, rate_hz=1, watch="spread")
    counts = np.random.default_rng(2).poisson(np.repeat([20, 40], [6000, 1000])).cumsum()
    yield "counter", *_calibrated(counts.astype(float), rate_hz=1, watch="counter")
    yield "angle", *_calibrated(_steady(7000, 359, 2) % 360, rate_hz=1, watch="angle")


def _writing(path: str, content: bytes) -> list[str]:
    """Return mpremote's commands to write a file. Its `cp` misreads CircuitPython's errors."""
    statements = ["from binascii import a2b_base64", f"file = open({path!r}, 'wb')"]
    for start in range(0, len(content), _PIECE):
        statements.append(f"file.write(a2b_base64({b64encode(content[start : start + _PIECE])!r}))")
    return [word for statement in (*statements, "file.close()") for word in ("exec", statement)]


def _install(remote: Remote) -> None:
    """Copy what an owner would."""
    paths = [path.relative_to(FIRMWARE) for path in sorted(FIRMWARE.rglob("*.py"))]
    paths = [path for path in paths if path.parts[0] not in _LEFT_OUT]
    commands = ["exec", "import os, storage; storage.remount('/', False)"]
    for folder in sorted({_PACKAGE / path.parent for path in paths}):
        commands += ["exec", f"os.mkdir({str(folder)!r})"]
    for path in paths:
        commands += _writing(str(_PACKAGE / path), (FIRMWARE / path).read_bytes())
    remote.run(*commands, timeout_s=None)


def _runner(remote: Remote) -> Runner:
    def run(folder: Path, module: str) -> str:
        readings = _writing("readings.bin", (folder / "readings.bin").read_bytes())
        return remote.run(*readings, "run", str(folder / f"{module}.py"), timeout_s=None)

    return run


def main(image: str, only: str = "") -> int:
    differed = False
    with TemporaryDirectory() as folder, EmulatedPico(Path(image), Path(folder)) as pico:
        remote = Remote(pico.port)
        _install(remote)
        for title, detector, readings in _cases():
            if re.search(only, title):
                result = check_with(readings, Recipe.of(detector), _runner(remote))
                differed |= bool(result.difference)
                verdict = f"DIFFER at {result.difference}" if result.difference else "agree"
                counts = f"{len(readings):,} readings, {result.alarms} alarms"
                print(f"{title}: {verdict} ({counts}, {len(result.ties)} ties)", flush=True)
    return int(differed)


if __name__ == "__main__":
    if not 1 <= len(sys.argv[1:]) <= 2:
        sys.exit(__doc__)
    try:
        sys.exit(main(*sys.argv[1:]))
    except stepwatch.StepwatchError as error:
        sys.exit(str(error))
