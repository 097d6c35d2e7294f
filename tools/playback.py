"""Play a log to the simulated board, faster than life, and compare `monitor` with `detect`.

Usage: python tools/playback.py LOG DAYS [SIZE]

It calibrates on the log's first DAYS, and plays the rest. Given a SIZE, it adds a failure from the
middle on: a rise by so many of each channel's standard deviations, with a time constant of a day.
"""

import math
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import stepwatch
from stepwatch.channel import as_channel
from stepwatch.units import DAY_S
from stepwatch.workflows.detect import detect_all

# A sensor file that reads each channel's packed readings from the board's own flash.
SENSOR = """
import struct
def player(name):
    file = open(name + ".bin", "rb")
    return lambda: struct.unpack("<d", file.read(8) or struct.pack("<d", float("nan")))[0]
CHANNELS = {{name: player(name) for name in {names!r}}}
"""
_RATE_HZ = 1000


def play(log: Path, days: float, failure: float, folder: Path) -> bool:
    profiles, expected = [], {}
    with stepwatch.SimulatedBoard(folder) as board:
        for number, channel in enumerate(stepwatch.read_log(log)):
            rows = round(days * DAY_S * (channel.rate_hz or 1))
            profile = replace(stepwatch.calibrate(channel.first(rows)), name=f"c{number}")
            rest = channel.with_gaps()[rows:]
            since = np.maximum(np.arange(len(rest)) - len(rest) // 2, 0) * days / rows
            rest = rest - failure * np.nanstd(rest) * np.expm1(-since)
            rest.astype("<f8").tofile(folder / "flash" / f"{profile.name}.bin")
            profiles.append(profile)
            found = detect_all([(as_channel(rest), profile.detector())])
            expected[profile.name] = (
                channel.name,
                [
                    (rest[f.row - 1], (f.shift or 0) > 0, f.before, f.after)
                    for f in found
                    if f.event == "alarm"
                ],
            )
        stepwatch.save_profile(folder / "profile.json", profiles)
        (folder / "sensor.py").write_text(SENSOR.format(names=list(expected)))
        stepwatch.flash(
            board.port,
            sensor=folder / "sensor.py",
            profile=folder / "profile.json",
            rate_hz=_RATE_HZ,
            queue_length=256,
        )
        with stepwatch.Monitor([board.port], folder / "alarms.db") as monitor:
            states = monitor._readers[0].status
            # Past the end of its file, every channel is dead.
            while states.waiting or {c.state for c in states.channels.values()} != {"dead"}:
                monitor.poll()
    events = [e for e in stepwatch.stored_events(folder / "alarms.db") if e.event == "alarm"]
    agree = True
    for key, (name, alarms) in expected.items():
        shown = [
            (e.value, e.has_risen(), e.before, e.after if e.back_to is None else e.back_to)
            for e in events
            if e.channel == key
        ]
        same = len(shown) == len(alarms) and all(
            math.isclose(theirs or 0, ours or 0, rel_tol=1e-4)
            for pair in zip(shown, alarms, strict=True)
            for theirs, ours in zip(*pair, strict=True)
        )
        agree &= same
        verdict = "the same" if same else "DIFFERENT"
        print(f"{name}: {len(shown)} alarms in monitor and {len(alarms)} in detect, {verdict}")
    return agree


if __name__ == "__main__":
    log, days, size = (*sys.argv[1:], "0")[:3]
    with TemporaryDirectory() as scratch:
        sys.exit(not play(Path(log), float(days), float(size), Path(scratch)))
