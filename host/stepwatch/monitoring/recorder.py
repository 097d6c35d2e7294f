"""Have boards stream their readings, and store them as history."""

import shutil
import sqlite3
import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.database.events import Event
from stepwatch.database.history import (
    Run,
    prune,
    scores_of,
    start_of_latest,
    usable_bytes,
    used_bytes,
    write_run,
)
from stepwatch.errors import StepwatchError
from stepwatch.link.clock import BoardClock
from stepwatch.link.frames import Frame
from stepwatch.link.stream import SAMPLE_NUMBERS, can_spare_stream, samples
from stepwatch.monitoring.hearing.reader import Reader
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.scores import EVERY_S, ScorePeaks
from stepwatch.monitoring.timekeeper import Timekeeper
from stepwatch.units import HOUR_S, parse_duration

KEEP_S, KEEP_MB = parse_duration("year"), 500
_WRITE_EVERY_S = 30  # which spares an SD card
_AFTER_ALARM_S = 2
_LONGEST_RUN = 3600  # readings
_SPARE_DISK = 100e6  # bytes that history leaves for events and for other programs


@dataclass
class _OpenRun:
    """Samples of one board that came without a break."""

    board: str
    names: list[str]
    rate_hz: float
    clock: BoardClock  # which is another after a restart
    first_s: float  # of uptime
    last_s: float = 0
    sequence: int = 0
    count: int = 0
    blocks: list[Floats] = field(default_factory=list)
    written: int = 0
    start: float = 0  # fixed once it is written


def check_keeping(keep_s: float | None, keep_mb: float | None) -> None:
    if keep_s is not None and not keep_s >= HOUR_S:
        raise StepwatchError("--keep must be at least an hour, such as 30d")
    if keep_mb and not 1 <= keep_mb <= 1e7:
        raise StepwatchError("--keep-mb must be 1 or more, or 0 to store no history")


class Recorder:
    def __init__(
        self, journal: Journal, timekeeper: Timekeeper, keep_s: float | None, keep_mb: float | None
    ) -> None:
        self._journal, self._timekeeper = journal, timekeeper
        timekeeper.before_jump.append(self._end_runs)
        # Remembered, so that a start without the options throws nothing away.
        earlier = journal.note("keep", [KEEP_S, KEEP_MB])
        self._keep_s, self._keep_mb = (
            keep_s or earlier[0],
            earlier[1] if keep_mb is None else keep_mb,
        )
        journal.set_note("keep", [self._keep_s, self._keep_mb])
        self._open: dict[tuple[Reader, bool], _OpenRun] = {}  # by whether it is of scores
        self._peaks: dict[Reader, ScorePeaks] = defaultdict(ScorePeaks)
        self._ended: list[_OpenRun] = []
        self._due = time.monotonic() + _WRITE_EVERY_S
        self._kept_since = self._next_count = 0.0
        self._caught_up = threading.Event()
        self._caught_up.set()
        self.problem: str | None = None

    def hear(self, reader: Reader, frame: Frame) -> None:
        status = reader.status
        if frame.kind == "beat":
            wants = self._keep_mb and can_spare_stream(status)
            reader.connection.greetings = ("hello", "stream") if wants else ("hello",)
            if not status.channels:  # so it has a new setup
                self._ended += filter(
                    None, (self._open.pop((reader, one), None) for one in (False, True))
                )
            if self._keep_mb and (ended := self._peaks[reader].take(status)):
                number, peaks = ended
                self._add(reader, True, peaks[None], number, (number + 0.5) * EVERY_S)
        rows = samples(frame)
        if (
            self._keep_mb
            and len(rows)
            and rows.shape[1] == len(status.channels) == status.channel_count
        ):
            self._add(reader, False, rows, frame.sequence, frame.uptime_s)

    def _add(
        self, reader: Reader, of_scores: bool, rows: Floats, sequence: int, last_s: float
    ) -> None:
        status, run = reader.status, self._open.get((reader, of_scores))
        if run and run.clock is status.clock and sequence == run.sequence:
            return  # a doubled line
        if not run or not self._goes_on(run, status.clock, sequence - len(rows), last_s):
            self._ended += [run] if run else []
            board = scores_of(status.board) if of_scores else status.board
            rate_hz = 1 / EVERY_S if of_scores else status.rate_hz or 1
            first_s = last_s - (len(rows) - 1) / rate_hz
            run = _OpenRun(board, sorted(status.channels), rate_hz, status.clock, first_s)
            self._open[reader, of_scores] = run
        run.blocks.append(rows)
        run.count += len(rows)
        run.last_s, run.sequence = last_s, sequence

    def update(self, events: Sequence[Event]) -> None:
        now = time.monotonic()
        if any(event.event == "alarm" for event in events):  # someone is about to look
            self._due = min(self._due, now + _AFTER_ALARM_S)
        if now >= self._due or not self._caught_up.is_set():
            self._due = now + _WRITE_EVERY_S
            self.close()
            self._caught_up.set()

    def catch_up(self) -> None:
        """From another thread: wait a moment for the latest readings to be in the database."""
        self._caught_up.clear()
        self._caught_up.wait(0.5)

    def _end_runs(self) -> None:
        self._ended += self._open.values()
        self._open = {}
        self.close()
        self._next_count = 0

    def close(self) -> None:
        runs = [run for run in (*self._ended, *self._open.values()) if run.written < run.count]
        self._ended = []
        if not runs or self._journal.problem:  # events come first
            return
        try:
            self._write(runs)
        except (sqlite3.Error, OSError) as error:
            self.problem = f"cannot store history ({error}): free some disk space"

    def _write(self, runs: list[_OpenRun]) -> None:
        connection = self._journal.store.connection
        free = shutil.disk_usage(self._journal.path).free
        has_room = free > _SPARE_DISK
        self.problem = None
        if not has_room:
            self.problem = "the disk is nearly full, so history cannot grow: free some of it"
        most_bytes = min(
            usable_bytes(self._keep_mb), np.inf if has_room else used_bytes(connection)
        )
        if time.monotonic() >= self._next_count:
            self._kept_since = start_of_latest(connection, self._keep_s)
            self._next_count = time.monotonic() + HOUR_S
        # Only newer history pushes out the old, since a clock can say anything.
        oldest = min(self._timekeeper.now() - self._keep_s, self._kept_since)
        with connection:
            for run in runs:
                run.blocks = [np.concatenate(run.blocks)]
                run.start = run.start or self._date(run, run.first_s)
                stop = max(run.start, self._date(run, run.last_s))
                for name, values in zip(run.names, run.blocks[0].T, strict=True):
                    one = Run(run.start, stop, run.rate_hz, values)
                    write_run(connection, run.board, name, one, run.written)
                if run is runs[-1] or used_bytes(connection) > most_bytes:
                    prune(connection, oldest, most_bytes)
        for run in runs:
            run.written = run.count

    def _date(self, run: _OpenRun, uptime_s: float) -> float:
        return self._timekeeper.date(run.clock.moment(uptime_s))

    def _goes_on(self, run: _OpenRun, clock: BoardClock, sequence: int, uptime_s: float) -> bool:
        return (
            clock is run.clock
            and (sequence - run.sequence) % SAMPLE_NUMBERS == 0
            and run.count < _LONGEST_RUN
            and self._date(run, uptime_s) // HOUR_S == self._date(run, run.first_s) // HOUR_S
        )
