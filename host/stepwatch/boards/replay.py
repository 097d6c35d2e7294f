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

# Imports a module from a folder, somewhere, and returns what it printed.
Runner = Callable[[Path, str], str]

_SCORE_SAMPLES = 200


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
def on_board(port: str) -> Iterator[Runner]:
    """Serve the folder over the port, so that nothing is installed. Restart the board after."""
    remote = Remote(port)
    remote.take_over()
    try:
        yield lambda folder, module: remote.run(
            "mount", str(folder), "exec", f"import {module}", timeout_s=None
        )
    finally:
        remote.restart()


def replay(recipe: Recipe, readings: Floats, runner: Runner = run_module) -> Replay:
    with TemporaryDirectory(prefix="stepwatch-") as name:
        folder = Path(name)
        shutil.copytree(
            FIRMWARE, folder / "ustepwatch", ignore=shutil.ignore_patterns("__pycache__")
        )
        readings.astype("<f8").tofile(folder / "readings.bin")
        arguments = (
            "readings.bin",
            recipe.name,
            recipe.options,
            1 + len(readings) // _SCORE_SAMPLES,
        )
        (folder / "job.py").write_text(
            f"from ustepwatch._agents.replay import replay\nreplay{arguments!a}\n"
        )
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
