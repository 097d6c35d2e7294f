"""Draw docs/detect.png, from a made-up thermometer with spikes and three steps."""

import subprocess
import sys
from pathlib import Path

import numpy as np

rng = np.random.default_rng(4)
readings = np.repeat([21.4, 21.75, 21.65, 21.3], [1900, 500, 350, 250]) + rng.normal(0, 0.05, 3000)
readings[rng.integers(0, 3000, 9)] += rng.choice([-0.5, 0.5], 9)
log = "temperature\n" + "".join(f"{reading:.2f}\n" for reading in readings)
picture = Path(__file__).parent.parent / "docs" / "detect.png"
command = ["detect", "-", "--train", "1200", "--arl", "2600000", "--plot", str(picture)]
subprocess.run([sys.executable, "-m", "stepwatch", *command], input=log, text=True, check=True)
