"""Scores on SKAB, the Skoltech Anomaly Benchmark (Katser and Kozitsin), which is not shipped here.

It needs a folder that holds skab_score.py, data/skab/faults/*.csv and data/skab/anomaly-free.csv.
"""

import runpy
from collections.abc import Callable
from pathlib import Path

from stepwatch import read_log
from stepwatch.calibration.watches import Wishes
from stepwatch.channel import Channel
from stepwatch.survey.train import train
from stepwatch.text import table
from stepwatch.workflows.detect import detect

# Takes a channel and the number of training rows, and returns the rows of its alarms.
Method = Callable[[Channel, int], list[int]]


def calibrated(**goal: float | str) -> Method:
    def alarm_rows(channel: Channel, rows: int) -> list[int]:
        [(_, detector)] = train(channel, rows, Wishes(), goal, lambda _: None)
        return [f.row for f in detect(channel, detector) if f.event == "alarm"]

    return alarm_rows


METHODS = {
    "stepwatch detect --train": calibrated(),
    "the same with --false-alarms 1/day": calibrated(false_alarms="1/day"),
    "the same with --false-alarms 1/month": calibrated(false_alarms="1/month"),
}


def main(folder: Path, methods: dict[str, Method]) -> None:
    score = runpy.run_path(str(folder / "skab_score.py"))["score"]

    def alarms(method: Method, path: Path, rows: int) -> list[int]:
        channels = read_log(path)[:8]  # the sensors, with the log's times, as `detect` has them
        return [row for channel in channels for row in method(channel, rows) if row > rows]

    lines = []
    for name, method in methods.items():
        paths = sorted(folder.glob("data/skab/faults/*.csv"))
        result = score({path: alarms(method, path, 400) for path in paths})
        quiet = len(alarms(method, folder / "data/skab/anomaly-free.csv", 4702))
        lines.append((name, f"{result['standard']:.1f}", f"{result['low_fp']:.1f}", str(quiet)))
    print("\nSKAB")
    print(table(("method", "standard", "low_fp", "alarms in anomaly-free"), lines))
