"""Read plain CSV logs."""

import csv
import math
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from stepwatch.channel import Channel
from stepwatch.errors import StepwatchError


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _rate(times: list[str] | None) -> float | None:
    try:
        seconds = [datetime.fromisoformat(time).timestamp() for time in times or ()]
        return (len(seconds) - 1) / (seconds[-1] - seconds[0])
    except (ValueError, IndexError, ZeroDivisionError):
        return None


def read_log(
    path: str | Path, columns: Sequence[str] = (), missing: Sequence[float] = ()
) -> list[Channel]:
    try:
        with open(path, newline="", encoding="utf-8-sig") as file:
            delimiter = ";" if ";" in file.readline() else ","
            file.seek(0)
            rows = [
                row for row in csv.reader(file, delimiter=delimiter) if row and row[0][:1] != "#"
            ]
    except (UnicodeError, csv.Error) as error:
        raise StepwatchError(f"{path} is not UTF-8 CSV ({error}): save it as that") from None
    if len(rows) < 2:
        raise StepwatchError(f"{path} has no readings: it needs a header row, then numbers")
    cells = {
        name: [row[index] if index < len(row) else "" for row in rows[1:]]
        for index, name in enumerate(rows[0])
    }
    times = next((cells.pop(name) for name in rows[0] if "time" in name.lower()), None)
    channels = []
    for name in columns or cells:
        if name not in cells:
            raise StepwatchError(f"no column {name!r}: choose from {', '.join(cells)}")
        readings = np.array([_number(cell) for cell in cells[name]])
        readings[np.isin(readings, missing)] = np.nan
        if np.isfinite(readings).any():
            channels.append(Channel(name, readings, _rate(times), times))
    if not channels:
        raise StepwatchError(f"{path} has no column of numbers: check that it is a sensor log")
    return channels
