"""Run the shipped Dyadic on an emulated BBC micro:bit v1, and compare it with the mirror.

This is a Cortex-M0 with 30-bit floats, in QEMU. Its MicroPython 1.9.2 has no packages or
annotations and compiles about 1 KB at a time, so the source is stripped and sent a method at a
time. Needs Debian's qemu-system-arm and firmware-microbit-micropython.

Usage: python tools/microbit.py [READINGS]
"""

import os
import select
import shutil
import struct
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Self

import numpy as np

from minify import pieces
from stepwatch.arrays import Floats
from stepwatch.boards.linker import module_paths
from stepwatch.boards.replay import parse_replay
from stepwatch.detectors.recipe import Recipe
from stepwatch.workflows.check import Comparison, compare, representable

IMAGE = Path("/usr/share/firmware-microbit-micropython/firmware.hex")
MODULES = ("_numbers", "_detector", "_screened", "_dyadic")
DRIVER = Path(__file__).parent / "board" / "microbit_feed.py"


def available() -> bool:
    return bool(shutil.which("qemu-system-arm")) and IMAGE.exists()


class MicroBit:
    def __enter__(self) -> Self:
        command = ["qemu-system-arm", "-M", "microbit", "-display", "none", "-monitor", "none"]
        command += ["-serial", "stdio", "-device", f"loader,file={IMAGE}"]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
        )
        self._read_until(b">>> ")
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()

    def run(self, source: str, answers: Iterable[str] = ()) -> str:
        """Use paste mode, whose echo paces the sender: the board buffers only 64 bytes."""
        self._write(b"\x05")
        self._read_until(b"=== ")
        for line in source.replace("    ", " ").encode().splitlines():
            for start in range(0, len(line), 48):
                self._write(line[start : start + 48])
                self._read_until(line[start : start + 48])
            self._write(b"\r")
            self._read_until(b"=== ")
        self._write(b"\x04")
        output = b""
        for answer in answers:
            output += self._read_until(b"?")
            self._write(answer.encode() + b"\r")
        return (output + self._read_until(b">>> ")).decode().removesuffix(">>> ")

    def _write(self, data: bytes) -> None:
        assert self._process.stdin
        self._process.stdin.write(data)

    def _read_until(self, ending: bytes) -> bytes:
        assert self._process.stdout
        data = b""
        while not data.endswith(ending):
            if not select.select([self._process.stdout], [], [], 30)[0]:
                raise TimeoutError(f"the micro:bit went silent after {data!r}")
            data += os.read(self._process.stdout.fileno(), 4096)
            if b"Error: " in data and data.endswith(b">>> "):
                raise RuntimeError(data.decode())
        return data


def barometer(length: int) -> Floats:
    """Return 101,325 ± 2 Pa, with a step of 6 near the end."""
    readings = np.random.default_rng(0).normal(101325, 2, length)
    readings[-length // 10 :] += 6
    return readings


def run_dyadic(readings: Floats, sigma: float) -> Comparison:
    with MicroBit() as board:
        bits = int(board.run("print(sum(1 + 0.5**place > 1 for place in range(60)))"))
        readings = representable(readings, bits)
        board.run("__import__('micropython').opt_level(3)")  # no line numbers, as when flashed
        functions, _, program = "\n".join(pieces([DRIVER])).partition("\ndel room")
        board.run(f"SIGMA = {sigma!r}\n{functions}")  # while there is room to compile it
        for piece in pieces(module_paths()[module] for module in MODULES):
            board.run(piece)
            board.run("gc.collect()")
        output = f"runtime {bits} micropython micro:bit\n"
        lines = [struct.pack(">f", x).hex() for x in readings]
        output += board.run(f"del room{program}", [*lines, ""])
    firmware = parse_replay(output)
    result = Comparison(firmware.runtime)
    compare(firmware, readings, Recipe("Dyadic", {"sigma": sigma}), result)
    return result


if __name__ == "__main__":
    if not available():
        sys.exit("install qemu-system-arm and firmware-microbit-micropython first")
    comparison = run_dyadic(barometer(int(sys.argv[1]) if sys.argv[1:] else 20_000), 2)
    print(comparison)
    sys.exit(comparison.difference is not None)
