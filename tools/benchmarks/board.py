"""What the firmware costs, on MicroPython's unix port."""

import json
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.heap import app_heap_32_bit, heap_32_bit
from stepwatch import calibrate
from stepwatch.boards.bundle import compile_module, firmware_files
from stepwatch.boards.linker import linked_sources
from stepwatch.boards.local import unix_port
from stepwatch.text import table

_PROGRAMS = Path(__file__).parent.parent / "board"
_CODE_HEAP = """
import gc, sys
gc.collect()
before = gc.mem_alloc()
from ustepwatch import {names}
gc.collect()
print(gc.mem_alloc() - before, *sys.modules)
"""


def _run(folder: Path, *arguments: str) -> str:
    return subprocess.check_output(
        [*(unix_port() or ["micropython"]), *arguments], cwd=folder, text=True
    )


def main() -> None:
    rng = np.random.default_rng(0)
    settings = calibrate(rng.standard_normal(20_000), rate_hz=1).settings
    with TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(_PROGRAMS, folder, dirs_exist_ok=True)
        (folder / "ustepwatch").mkdir()
        for module, source in linked_sources({}).items():
            code = compile_module(module, source.encode())
            (folder / "ustepwatch" / f"{module}.mpy").write_bytes(code)
        rng.standard_normal(1_100_000).tofile(folder / "readings.bin")
        (folder / "settings.json").write_text(json.dumps(settings))
        _speed(folder)
        _size(folder, settings)
    print(f"Flashed package: {sum(map(len, firmware_files(6).values())):,} bytes of .mpy")
    print(f"Application, two default profiles: {app_heap_32_bit(settings):,} bytes of 32-bit heap")


def _speed(folder: Path) -> None:
    results, page_hinkley_us = json.loads(_run(folder, "-X", "heapsize=80M", "timing.py"))
    columns = ("early", "late", "burst", "worst", "garbage")
    rows = [
        (name, *(f"{result[column]:.2f}" if column in result else "" for column in columns))
        for name, result in sorted(results, key=lambda pair: pair[1]["late"])
    ]
    print(f"\nTime a reading, in Page-Hinkley updates of {page_hinkley_us:.2f} µs")
    print(table(("", "t = 10^3", "t = 10^6", "update_many", "worst", "garbage bytes"), rows))


def _size(folder: Path, settings: dict[str, Any]) -> None:
    rows = []
    detectors: dict[str, dict[str, Any]] = {
        "Dyadic": {},
        "Exact": {},
        "Windowed": {"window": 1000},
        "Calibrated, Dyadic": settings,
    }
    for names, options in detectors.items():
        code, *modules = _run(folder, "-c", _CODE_HEAP.format(names=names)).split()
        stems = [module.partition(".")[2] or "__init__" for module in modules]
        mpy = sum((folder / "ustepwatch" / f"{stem}.mpy").stat().st_size for stem in stems)
        state = [max(heap_32_bit(names.partition(",")[0], options, kind)) for kind in "fd"]
        rows.append((names, *(f"{size:,}" for size in (*state, int(code), mpy))))
    print("\nBytes")
    print(table(("", "state, 32-bit single", "32-bit double", "code heap, 64-bit", ".mpy"), rows))
