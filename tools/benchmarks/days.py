"""Ordinary life, on public recordings of a house, a greenhouse and a flat.

They are not shipped here. It needs a folder that holds days_score.py and data/days/*.csv.
"""

import os
import subprocess
import sys
from pathlib import Path


def main(folder: Path) -> None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for logs in ([], [str(folder / "data/days/flat.csv")]):
        for days, speed in (("14", "quick"), ("14", "hours"), ("14", "days"), ("1", "quick")):
            print(f"\nCalibrated on {days} days, for {speed} changes", flush=True)
            environment = os.environ | {"DAYS": days, "SPEED": speed, "PATH": path}
            command = [sys.executable, str(folder / "days_score.py"), *logs]
            subprocess.run(command, env=environment, check=True)
