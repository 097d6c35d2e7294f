"""Ordinary life, on public recordings of a house, a greenhouse, a flat and a freezer.

They are not shipped here. It needs a folder that holds the *_score.py scripts and data/days/*.csv.
"""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks import thaw


def _score(folder: Path, script: str, *logs: str, **variables: str) -> None:
    print(
        "\n", script, *logs, *(f"{name}={value}" for name, value in variables.items()), flush=True
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | variables | {"PATH": path}
    subprocess.run([sys.executable, str(folder / script), *logs], env=environment, check=True)


def main(folder: Path) -> None:
    thaw.main(folder / "data/days/freezer.csv")
    for logs in ([], [str(folder / "data/days/flat.csv")]):
        for days, speed in (("14", "quick"), ("14", "hours"), ("14", "days"), ("1", "quick")):
            _score(folder, "days_score.py", *logs, DAYS=days, SPEED=speed)
    _score(folder, "learn_score.py")
    for speed in ("quick", "hours", "days"):
        _score(folder, "against_score.py", SPEED=speed)
    for every in ("60", "1", "0.1"):
        for glitch in ("", "1"):
            _score(folder, "disaster_score.py", EVERY=every, GLITCH=glitch)
