"""What the firmware costs: on a board, or on MicroPython's unix port in a crowded heap.

For the manual, `update_many` and Windowed run on rp2040js with MicroPython 1.28, and the rest on
rp2040py with 1.25. Each detector is aged, restored in a fragmented heap, and timed on 1,024 quiet
readings, against a minimal two-sided Page-Hinkley update. State is measured on the 32-bit WASI
port.
"""

import json
import re
import subprocess
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

import ustepwatch
from benchmarks.heap import app_heap_32_bit, heap_32_bit, write_flashed_package
from stepwatch import calibrate
from stepwatch.arrays import Floats
from stepwatch.boards.bundle import compile_module, firmware_files
from stepwatch.boards.local import unix_port
from stepwatch.boards.replay import Runner, on_board
from stepwatch.text import table

_PROGRAMS = Path(__file__).parent.parent / "board"
_HEAP = "heapsize=440k"  # a Pico's 220 KB, for objects that are twice as large
_DAY = 86_400
_SPAN = 1024  # as in timing.py
_SETTLING = 256  # readings after a restore, by when the screen is up again


def quiet(length: int) -> Floats:
    return np.random.default_rng(1).standard_normal(length)


def room(length: int) -> Floats:
    """A temperature that is read every second: a daily swing, wander and noise."""
    wander = 0.0005 * np.random.default_rng(2).standard_normal(length).cumsum()
    return 20 + np.sin(2 * np.pi * np.arange(length) / _DAY) + wander + 0.01 * quiet(length)


def room_settings() -> dict[str, Any]:
    settings = calibrate(room(4 * _DAY), rate_hz=1, hold_s=60).settings
    assert {"day_moves", "rungs", "rail_readings", "hold_readings"} <= settings.keys()
    return settings


class Case(NamedTuple):
    title: str
    name: str
    options: dict[str, Any]
    age: int  # it is timed from 1,536 readings before this, so the slowest update spans it
    code: str = "f"
    life: Callable[[int], Floats] = quiet


def default_settings() -> dict[str, Any]:
    return calibrate(np.random.default_rng(0).standard_normal(20_000), rate_hz=1).settings


def _cases(default: dict[str, Any]) -> Iterator[Case]:
    yield Case("Page-Hinkley", "", {}, 4096)
    for age in (4096, 1 << 20):
        yield Case("Dyadic.update", "Dyadic", {"sigma": 1}, age)
        yield Case("update_many, 16-bit", "Dyadic", {"sigma": 40}, age, "H")
    yield Case("default profile", "Calibrated", default, 1 << 20)
    yield Case("a room's profile with a hold", "Calibrated", room_settings(), 1 << 17, life=room)
    yield Case("Exact", "Exact", {"sigma": 1}, 1 << 17)
    yield Case("Windowed, 1,000", "Windowed", {"sigma": 1, "window": 1000}, 20_000)


def _write_case(folder: Path, case: Case) -> None:
    """Age the detector here, which would take a board an hour."""
    readings = case.life(case.age + _SPAN // 2).astype("<f4")
    if case.code == "H":
        readings = np.round(30_000 + 40 * readings).astype("<u2")
    earlier, later = np.split(readings, [-2 * _SPAN - _SETTLING])
    state = b""
    if case.name:
        detector = getattr(ustepwatch, case.name)(**case.options)
        if detector.update_many(earlier.tolist()) >= 0:
            raise RuntimeError(f"{case.title} raised an alarm on quiet readings")
        state = ustepwatch.save(detector)
    (folder / "case.state").write_bytes(state)
    (folder / "case.bin").write_bytes(later.tobytes())
    (folder / "case.json").write_text(json.dumps([case.name, case.options, case.code]))


def _run(folder: Path, *arguments: str) -> str:
    command = [*(unix_port() or ["micropython"]), *arguments]
    return subprocess.check_output(command, cwd=folder, text=True)


def _on_unix_port(folder: Path, module: str) -> str:
    return _run(folder, "-X", _HEAP, "-c", f"import {module}")


def _native_of(runner: Runner, folder: Path) -> int:
    (folder / "ask.py").write_text("import sys; print('native', sys.implementation._mpy >> 8)")
    return int(runner(folder, "ask").partition("native")[2].split()[0])


def speed(runner: Runner, rounds: int, only: str = "", native: bool = False) -> None:
    rows = []
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_flashed_package(folder, _native_of(runner, folder) if native else 0)
        for program in ("timing", "references"):
            code = compile_module(program, (_PROGRAMS / f"{program}.py").read_bytes())
            (folder / f"{program}.mpy").write_bytes(code)
        (folder / "job.py").write_text(f"import timing\ntiming.measure('case', {rounds})\n")
        for case in _cases(default_settings()):
            if not re.search(only, f"{case.title} {case.age}"):
                continue
            _write_case(folder, case)
            printed, found, output = runner(folder, "job").partition("result")
            if not found:
                raise RuntimeError(f"{case.title} failed: {printed}")
            units, means, worst, garbage = json.loads(output)
            ratio = np.median(np.divide(means, units))
            times = (
                f"{min(means):.1f}",
                f"{ratio:.2f}",
                f"{worst / min(units):.1f}" if worst else "",
            )
            rows.append((case.title, f"{case.age:,}", *times, f"{garbage:.0f}"))
    form = "with machine code" if native else "as bytecode"
    print(f"\nA reading, {form}. Mean and worst are in Page-Hinkley updates")
    print(table(("", "near t", "µs", "mean", "worst", "garbage bytes"), rows))


def size() -> None:
    settings = default_settings()
    rows = []
    detectors: dict[str, dict[str, Any]] = {
        "Dyadic": {},
        "Exact": {},
        "Windowed": {"window": 1000},
        "Calibrated": settings,
    }
    for name, options in detectors.items():
        rows.append((name, *(f"{max(heap_32_bit(name, options, kind)):,}" for kind in "fd")))
    print("\nBytes of state on a 32-bit port")
    print(table(("", "single precision", "double"), rows))
    print(f"Flashed package: {sum(map(len, firmware_files(6).values())):,} bytes")
    heaps = [app_heap_32_bit(settings, traces) for traces in (True, False)]
    print("Application, two default profiles: {:,} bytes, or {:,} with no traces".format(*heaps))


def main(port: str | None = None, only: str = "") -> None:
    with on_board(port, False) if port else nullcontext((_on_unix_port, False)) as (runner, _):
        for native in (False, True):
            speed(runner, 1 if port else 21, only, native)
    if not (port or only):
        size()
