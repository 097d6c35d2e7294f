"""The firmware's files as a given board should get them."""

import subprocess
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

from stepwatch.boards.linker import flashed_groups, linked_sources
from stepwatch.errors import StepwatchError

_MPY_VERSION = 6
# By MicroPython's numbers: the Pico's, and the simulated board's. No other has been tried.
_PROCESSORS = {4: "armv6m", 2: "x64"}


def _mpy_cross() -> str | None:
    try:
        import mpy_cross
    except (ImportError, SystemExit):  # it exits where it has no binary
        return None
    mpy_cross.fix_perms()
    return str(mpy_cross.mpy_cross)


@lru_cache(256)
def compile_module(name: str, source: bytes, *flags: str) -> bytes:
    with TemporaryDirectory(prefix="stepwatch-") as folder:
        Path(folder, "in.py").write_bytes(source)
        command = [str(_mpy_cross()), "-O3", *flags, "-s", name, "in.py"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if done.returncode:
            cause = " ".join(done.stderr.rpartition('"')[2].split()).lstrip(", ")
            raise StepwatchError(f"MicroPython cannot compile {name} ({cause}): mend it")
        return Path(folder, "in.mpy").read_bytes()


def check_syntax(name: str, source: bytes) -> None:
    if _mpy_cross():
        compile_module(name, source)


def native_flags(native: int) -> list[str]:
    """Machine code must be for the board's processor, and for its version of the interface."""
    if processor := _PROCESSORS.get(native >> 2):
        flags = [f"-march={processor}"]
        if compile_module("probe", b"@micropython.native\ndef f(): pass", *flags)[2] == native:
            return flags
    return []


def firmware_files(mpy_version: int, native: int = 0, also: Iterable[str] = ()) -> dict[str, bytes]:
    """Return each module by file name: bytecode if the board loads it, which saves much RAM.

    Given a board's `native`, the hot methods are machine code if that can be made for it.
    `also` names modules that this board always loads, which are cheaper joined.
    """
    if mpy_version == _MPY_VERSION and _mpy_cross():
        files = _compiled(native, frozenset(also))
        if all(code[1] == mpy_version for name, code in files.items() if name.endswith(".mpy")):
            return dict(files)
    # A board compiles these itself, which takes less heap one small module at a time.
    return {f"{name}.py": source.encode() for name, source in linked_sources({}).items()}


@lru_cache(32)  # for a program that flashes several boards
def _compiled(native: int, also: frozenset[str]) -> dict[str, bytes]:
    flags, files = native_flags(native), {}
    for name, source in linked_sources(flashed_groups(also), bool(flags)).items():
        if "@micropython.viper" in source:  # left to the board, which knows if it has the emitter
            files[f"{name}.py"] = source.encode()
        else:
            files[f"{name}.mpy"] = compile_module(name, source.encode(), *flags)
    return files
