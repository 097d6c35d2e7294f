"""Write a board's readings to a CSV file."""

import csv
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path
from typing import Literal

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.errors import StepwatchError
from stepwatch.link.connection import Connection
from stepwatch.link.frames import Frame
from stepwatch.link.ports import only_port
from stepwatch.link.status import BoardStatus, await_heartbeat
from stepwatch.link.stream import SAMPLE_NUMBERS, samples
from stepwatch.text import counted, spreadsheet_text
from stepwatch.units import duration

FIRST_LINE = "# stepwatch recording, version 1"
_HEARTBEAT_S = 8
_MOST_GAPS = 1000


@dataclass
class Recording:
    rows: int = 0
    missed: int = 0  # readings known to be absent
    gaps: list[str] = field(default_factory=list)  # in words; the first thousand
    _rate_hz: float = field(default=0, repr=False)
    _silenced: list[str] = field(default_factory=list, repr=False)  # all 0, with Wi-Fi on


def record(
    path: str | Path,
    port: str | None = None,
    *,
    duration_s: float | None = None,
    progress: Callable[[Recording], object] = lambda _: None,
) -> Recording:
    """Record until `duration_s` is up or Ctrl-C. Each row is on disk as soon as it arrives."""
    if Path(path).exists():
        raise StepwatchError(f"{path} is there already: choose another name, or remove it")
    recording = Recording()
    with Connection(port or only_port(), "stream") as connection:
        connection.open()
        status = await_heartbeat(connection, _HEARTBEAT_S)
        board, names = status.board, sorted(status.channels)  # the order of the board's values
        deadline = time.monotonic() + (duration_s or math.inf)
        recording._rate_hz = status.rate_hz or 0
        last: Frame | None = None
        is_zero = np.full(len(names), bool(status.wifi))
        moment, started = 0.0, time.time()
        with open(path, "x", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            file.write(f"{FIRST_LINE}\n")
            writer.writerow(["time", *map(spreadsheet_text, names)])
            file.flush()
            try:
                while time.monotonic() < deadline:
                    for frame in connection.read():
                        status.update(frame, time.monotonic())
                        rows = samples(frame)
                        if frame.board != board or not len(rows) or rows.shape[1] != len(names):
                            continue
                        if last and (frame.boot, frame.sequence) == (last.boot, last.sequence):
                            continue  # a doubled line
                        missed = _count(recording, last, frame, len(rows))
                        is_zero &= ~rows.any(axis=0)
                        moments = _moments(status, frame, len(rows), moment, missed)
                        writer.writerows(_cells(moments, rows, "us" if status.block else "ms"))
                        file.flush()
                        moment = float(moments[-1])
                        last = frame
                    progress(recording)
            except KeyboardInterrupt:
                pass
    recording._silenced = list(compress(names, is_zero)) if recording.rows else []
    silent_s = time.time() - (moment or started)
    if silent_s > 2 + 2 / (status.rate_hz or 1):
        recording.gaps.append(f"nothing came in the last {duration(silent_s)}")
    return recording


def _moments(
    status: BoardStatus, frame: Frame, count: int, latest: float, missed: int | None
) -> Floats:
    """A timer's rows are evenly spaced, which tells their times better than their lines do."""
    period_s = 1 / (status.rate_hz or 1)
    last = time.time() - time.monotonic() + status.clock.moment(frame.uptime_s)
    first = max(last - (count - 1) * period_s, latest + 0.001)
    if status.block and missed is not None:
        first = latest + (missed + 1) * period_s
    return first + period_s * np.arange(count, dtype=float)


def _cells(moments: Floats, rows: Floats, unit: Literal["ms", "us"]) -> Iterator[list[str]]:
    times = np.datetime_as_string((moments * 1e6).round().astype("datetime64[us]"), unit, "UTC")
    for moment, row in zip(times.tolist(), rows.tolist(), strict=True):
        yield [moment, *(f"{number:.9g}" if math.isfinite(number) else "" for number in row)]


def _count(recording: Recording, last: Frame | None, frame: Frame, rows: int) -> int | None:
    """Return how many readings are missing before this frame's, if that is known."""
    missed, gap = None, ""
    if last and (frame.boot != last.boot or frame.uptime_s < last.uptime_s):
        gap = "the board restarted"
    elif last and (missed := (frame.sequence - last.sequence - rows) % SAMPLE_NUMBERS):
        recording.missed += missed
        gap = f"{counted(missed, 'reading')} missing"
    if gap and len(recording.gaps) < _MOST_GAPS:
        recording.gaps.append(f"{gap} before row {recording.rows + 1}")
    recording.rows += rows
    return missed
