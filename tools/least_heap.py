"""Find the least free heap in which the README's freezer board lives, and what it then holds.

Usage: python tools/least_heap.py [IMAGE.uf2]

With an image it runs on the emulated Pico, and otherwise on MicroPython's unix port. A life is a
flash, a restart while it learns, the end of learning, an alarm, its save, and taking a profile.
"""

import subprocess
import sys
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import stepwatch
from emulator import EmulatedPico
from stepwatch.boards import setup as setups
from stepwatch.boards.bundle import compile_module, firmware_files
from stepwatch.boards.edits import Draft, Edit
from stepwatch.boards.linker import linked_program
from stepwatch.boards.local import unix_port
from stepwatch.boards.remote import Remote
from stepwatch.link.frames import checksum
from stepwatch.profile import profile_text

# Runs a line of code in a fresh MicroPython, and returns what it printed.
Run = Callable[[str], str]

_LIFE = Path(__file__).parent / "board" / "life.py"
_RATE_HZ = 0.1
_BEFORE_RESTART = 100  # readings
_AFTER_RESTART = 700
_PART_BYTES = 120
_MOST_KB = 200
_SENSOR = b"""
import random
random.seed(1)
count = 0
def freezer():
    global count
    count += 1
    return -19 + (random.random() + random.random()) / 4 + 9 * (count > 620)
CHANNELS = {"freezer": freezer}
"""
_RENEW = """
import os
for name in os.listdir("_stepwatch"):
    if name.startswith("state"):
        os.remove("_stepwatch/" + name)
with open("first") as first, open("_stepwatch/setup.json", "w") as setup:
    setup.write(first.read())
"""
# The image is read before the heap is measured, as a board's flash memory would hold it.
_MOUNT_ROMFS = """
import vfs
with open("rom.img", "rb") as file:
    vfs.mount(vfs.VfsRom(file.read()), "/image")
sys.path[:] = ["", "/image"]
"""


@dataclass(frozen=True)
class Outcome:
    failed_while: str = ""
    held_bytes: int = 0


def freezer_files(**options: Any) -> dict[str, bytes]:
    """Return its flash memory, with what tools/board/life.py needs."""
    setup = setups.first_setup() | {"sensor": True, "learn": True, "save": True, "timed": 0}
    setup |= {"rate_hz": _RATE_HZ, "limits": setups.new_limits(-12, None, 5400)}
    setup |= {"name": "freezer", "missing": {"": [-127, 85]}} | options
    text = setups.setup_text(setup)
    modules = firmware_files(6, also=setups.resident_modules(setup))
    return {f"lib/ustepwatch/{name}": code for name, code in modules.items()} | {
        "_stepwatch/setup.json": text,
        "_stepwatch/sensor.py": _SENSOR,
        "first": text,
        "change": "".join(_change_to_a_profile(setup)).encode(),
        "life.mpy": compile_module("life", linked_program(_LIFE.read_text()).encode()),
    }


@cache
def _profile_file() -> str:
    days = np.arange(round(4 * 86400 * _RATE_HZ)) / (86400 * _RATE_HZ)
    readings = np.random.default_rng(0).normal(-19 + np.sin(2 * np.pi * days), 0.1)
    profile = replace(stepwatch.calibrate(readings, rate_hz=_RATE_HZ), name="freezer")
    return profile_text([profile])


def _change_to_a_profile(setup: setups.Setup) -> Iterator[str]:
    edit = Edit(profile=_profile_file())
    new = Draft.of(setup, b"", ["freezer"]).edited(edit, ["freezer"])
    files = {"setup": setups.setup_text(new.setup), "profile": new.profile_file}
    for name, text in files.items():
        for at in range(0, len(text), _PART_BYTES):
            part = b64encode(text[at : at + _PART_BYTES]).decode()
            yield f"{at} 0 put file={name} bytes={part}\n"
    sums = " ".join(f"{name}={checksum(text)}" for name, text in files.items())
    yield f"0 0 try from={checksum(setups.setup_text(setup))} {sums}\n"


def live(run: Run, free_kb: int, is_changed: bool = True) -> Outcome:
    run(_RENEW)
    for start in (_BEFORE_RESTART, True, False), (_AFTER_RESTART, False, is_changed):
        said = run(f"import life; life.main({1000 * free_kb}, *{start})")
        verdict, *figures = said.rpartition("\nlife ")[2].split()
        if verdict != "lived":
            return Outcome(verdict)
    alarms, resumed, held_bytes = map(int, figures)
    return Outcome("" if alarms and resumed else "restoring", held_bytes)


def least_kb(run: Run, is_changed: bool = True, too_little: int = 0, enough: int = _MOST_KB) -> int:
    while enough - too_little > 1:
        tried = (too_little + enough) // 2
        if live(run, tried, is_changed).failed_while:
            too_little = tried
        else:
            enough = tried
    return enough


@contextmanager
def on_unix_port(files: dict[str, bytes], from_romfs: bool = False) -> Iterator[Run]:
    with TemporaryDirectory() as folder:
        _write(Path(folder), files)
        prelude = _build_romfs(Path(folder)) if from_romfs else "sys.path[:] = ['', 'lib']"

        def run(code: str) -> str:
            code = f"import sys\n{prelude}\n{code}"
            command = [*(unix_port() or []), "-X", f"heapsize={3 * _MOST_KB}k", "-c", code]
            return subprocess.check_output(command, cwd=folder, input="", text=True)

        yield run


@contextmanager
def on_pico(image: Path, files: dict[str, bytes]) -> Iterator[Run]:
    with TemporaryDirectory() as folder, EmulatedPico(image, Path(folder, "pico")) as pico:
        _write(Path(folder, "files"), files)
        remote = Remote(pico.port)
        remote.run("cp", "-r", *map(str, Path(folder, "files").iterdir()), ":", timeout_s=None)
        yield lambda code: remote.run("exec", code, timeout_s=None)


def _build_romfs(folder: Path) -> str:
    """Make an image of the flashed library, and return the code that mounts it."""
    mpremote = [sys.executable, "-m", "mpremote", "romfs", "--no-mpy", "-o", "rom.img"]
    subprocess.run([*mpremote, "build", "lib"], cwd=folder, check=True, capture_output=True)
    return _MOUNT_ROMFS


def _write(folder: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


if __name__ == "__main__":
    flash = freezer_files()
    with on_pico(Path(sys.argv[1]), flash) if sys.argv[1:] else on_unix_port(flash) as runner:
        print(f"holds {live(runner, _MOST_KB).held_bytes / 1000:.1f} KB", flush=True)
        print(f"lives in {least_kb(runner, is_changed=False)} KB", flush=True)
        print(f"takes a profile over the link in {least_kb(runner)} KB")
    if not sys.argv[1:]:
        with on_unix_port(flash, from_romfs=True) as runner:
            print(f"from ROMFS, holds {live(runner, _MOST_KB).held_bytes / 1000:.1f} KB")
            print(f"from ROMFS, lives in {least_kb(runner, is_changed=False)} KB")
