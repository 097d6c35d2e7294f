"""Write a board's readings to a CSV file."""

import csv
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from stepwatch.errors import StepwatchError
from stepwatch.link.clock import iso_time
from stepwatch.link.connection import Connection
from stepwatch.link.frames import Frame
from stepwatch.link.ports import only_port
from stepwatch.link.status import await_heartbeat
from stepwatch.text import counted, spreadsheet_text
from stepwatch.units import duration

FIRST_LINE = "# stepwatch recording, version 1"
_HEARTBEAT_S = 8
_SAMPLE_NUMBERS = 1 << 29  # at which the board's count wraps
_MOST_GAPS = 1000


@dataclass
class Recording:
    rows: int = 0
    missed: int = 0  # readings known to be absent
    gaps: list[str] = field(default_factory=list)  # in words; the first thousand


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
        last: Frame | None = None
        moment, started = 0.0, time.time()
        with open(path, "x", encoding="utf-8", newline="", buffering=1) as file:
            writer = csv.writer(file, lineterminator="\n")
            file.write(f"{FIRST_LINE}\n")
            writer.writerow(["time", *map(spreadsheet_text, names)])
            try:
                while time.monotonic() < deadline:
                    for frame in connection.read():
                        status.update(frame, time.monotonic())
                        values = _values(frame)
                        if frame.board != board or len(values) != len(names):
                            continue
                        moment = max(status.clock.wall_time(frame.uptime_s), moment + 0.001)
                        writer.writerow([iso_time(moment), *values])
                        _count(recording, last, frame)
                        last = frame
                    progress(recording)
            except KeyboardInterrupt:
                pass
    silent_s = time.time() - (moment or started)
    if silent_s > 2 + 2 / (status.rate_hz or 1):
        recording.gaps.append(f"nothing came in the last {duration(silent_s)}")
    return recording


def _values(frame: Frame) -> list[str]:
    try:
        numbers = [float(text) for text in frame.fields["values"].split(",")]
    except (KeyError, ValueError):
        return []
    return [f"{number:.9g}" if math.isfinite(number) else "" for number in numbers]


def _count(recording: Recording, last: Frame | None, frame: Frame) -> None:
    recording.rows += 1
    if last is None:
        return
    if frame.boot != last.boot or frame.uptime_s < last.uptime_s:
        gap = "the board restarted"
    elif missed := (frame.sequence - last.sequence - 1) % _SAMPLE_NUMBERS:
        recording.missed += missed
        gap = f"{counted(missed, 'reading')} missing"
    else:
        return
    if len(recording.gaps) < _MOST_GAPS:
        recording.gaps.append(f"{gap} before row {recording.rows}")
