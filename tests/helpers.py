import json
import subprocess

import numpy as np

from stepwatch.boards.local import FIRMWARE

DETECTORS = [
    ("Dyadic", {}),
    ("Exact", {}),
    ("Windowed", {"window": 60}),
    ("FixedLag", {"lag": 12}),
]


def noise(length, seed=0, level=0.0, sigma=1.0):
    return np.random.default_rng(seed).normal(level, sigma, length)


def stepped(readings, *steps):
    """Add each (readings before it, shift) to a copy of the readings."""
    readings = np.array(readings, dtype=float)
    for change, shift in steps:
        readings[change:] += shift
    return readings


def firmware_alarms(detector, readings):
    values = readings.tolist() if isinstance(readings, np.ndarray) else readings
    return [(detector.t, detector.change, detector.shift) for x in values if detector.update(x)]


def write_csv(path, **columns):
    rows = zip(*columns.values(), strict=True)
    path.write_text("\n".join([",".join(columns), *(",".join(map(str, r)) for r in rows)]) + "\n")
    return path


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def on_micropython(command, source, *options):
    """Run source on the unix port with the firmware importable, and return what it printed."""
    prelude = f"import sys; sys.path.insert(0, {str(FIRMWARE.parent)!r})\n"
    done = subprocess.run(
        [*command, *options, "-c", prelude + source], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
