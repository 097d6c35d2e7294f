"""Run readings through the firmware, on a local MicroPython or a board."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from stepwatch.arrays import Floats
from stepwatch.boards.local import FIRMWARE, run_module
from stepwatch.boards.remote import Remote
from stepwatch.detectors.recipe import Recipe
from stepwatch.errors import StepwatchError
from stepwatch.text import printable

# Imports a module from a folder, somewhere, and returns what it printed.
Runner = Callable[[Path, str], str]

_SCORE_SAMPLES = 200
_FAILED = "replay failed with"
# A mounted folder takes the place of the board's own as the current one.
_ON_A_BOARD = """
import sys
sys.path.insert(1, "/")
try:
    import {module}
except Exception as error:
    print({mark!r}, repr(error))
"""


@dataclass
class Replay:
    """What the firmware did. Keys are rows, counted from 1."""

    runtime: str = ""
    bits: int = 53  # of precision in its floats
    alarms: dict[int, tuple[int, float]] = field(default_factory=dict)  # change and shift
    levels: dict[int, tuple[str, float, float]] = field(default_factory=dict)  # kind, before, after
    scores: dict[int, float] = field(default_factory=dict)  # at alarms, and at sampled rows
    faults: dict[int, str | None] = field(default_factory=dict)
    cleared: list[int] = field(default_factory=list)
    counts: tuple[int, int] | None = None  # t and skipped at the end


@contextmanager
def on_board(port: str, prefers_installed: bool = True) -> Iterator[tuple[Runner, bool]]:
    """Yield a runner, and whether it tries what the board has installed. Restart the board after.

    The folder is served over the port, so that nothing is written to the board.
    """
    remote = Remote(port)
    facts = remote.take_over()
    has_some = bool(facts.modules) or "ustepwatch" in facts.files or facts.is_built_in
    is_installed = has_some and prefers_installed

    def run(folder: Path, module: str) -> str:
        if is_installed:
            shutil.rmtree(folder / "ustepwatch")
        program = _ON_A_BOARD.format(module=module, mark=_FAILED)
        output = remote.run("mount", str(folder), "exec", program, timeout_s=None)
        if _FAILED in output:
            cause = printable(output.rpartition(_FAILED)[2].strip())
            if "MemoryError" in cause:
                raise StepwatchError(f"the board ran out of memory ({cause}): use a shorter window")
            raise StepwatchError(
                f"the board's firmware failed with {cause}: install it again with `stepwatch flash`"
            )
        return output

    try:
        yield run, is_installed
    finally:
        remote.restart()


def replay(recipe: Recipe, readings: Floats, runner: Runner = run_module) -> Replay:
    with TemporaryDirectory(prefix="stepwatch-") as name:
        folder = Path(name)
        caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(
            FIRMWARE, folder / "ustepwatch", ignore=caches, copy_function=shutil.copyfile
        )
        readings.astype("<f8").tofile(folder / "readings.bin")
        arguments = (
            "readings.bin",
            recipe.name,
            recipe.options,
            1 + len(readings) // _SCORE_SAMPLES,
        )
        agent = (FIRMWARE / "_agents" / "replay.py").read_text(encoding="utf-8")
        (folder / "job.py").write_text(f"{agent}\nreplay{arguments!a}\n", encoding="utf-8")
        return parse_replay(runner(folder, "job"))


def parse_replay(output: str) -> Replay:
    result = Replay()
    for line in output.splitlines():
        match line.split():
            case ["runtime", bits, implementation, platform]:
                name = "MicroPython" if implementation == "micropython" else "CPython"
                result.bits = int(bits)
                precision = "single" if result.bits <= 24 else "double"
                result.runtime = f"{name} ({platform}, {precision} precision)"
            case ["alarm", row, change, shift, score]:
                result.alarms[int(row)] = int(change), float(shift)
                result.scores[int(row)] = float(score)
            case ["levels", row, kind, before, after]:
                result.levels[int(row)] = kind, float(before), float(after)
            case ["score", row, score]:
                result.scores[int(row)] = float(score)
            case ["fault", row, fault]:
                result.faults[int(row)] = None if fault == "None" else fault
            case ["cleared", row]:
                result.cleared.append(int(row))
            case ["end", t, skipped]:
                result.counts = int(t), int(skipped)
    if result.counts is None:
        raise StepwatchError("the firmware stopped before the last reading: try again")
    return result
