"""Ordinary life, on public recordings of a house and a greenhouse that are not shipped here.

It needs a folder that holds days_score.py and data/days/*.csv.
"""

import os
import subprocess
import sys
from pathlib import Path


def main(folder: Path) -> None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for days in ("14", "1"):
        print(f"\nCalibrated on {days} days", flush=True)
        environment = os.environ | {"DAYS": days, "PATH": path}
        subprocess.run([sys.executable, folder / "days_score.py"], env=environment, check=True)
