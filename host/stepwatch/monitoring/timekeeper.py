"""When the computer's clock is set, correct the times that were stored while it was wrong.

A Pi has no clock of its own, so until the network tells it the time it is hours or years out.
Only Linux says whether its clock has been checked. Elsewhere, stored times are left as they are.
"""

import contextlib
import ctypes
import sqlite3
import sys
import time
from pathlib import Path
from typing import NamedTuple

from stepwatch.database.history import last_run, move_runs
from stepwatch.database.store import write_notes
from stepwatch.link.clock import LEAST_JUMP_S, iso_time
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.recorder import Recorder
from stepwatch.times import timestamp

_NOTE = "clock"
_UNSYNCHRONIZED = 5  # TIME_ERROR, of adjtimex(2)
_TIMEX_BYTES = 512  # more than the structure takes anywhere; all zeros only reads
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


def is_checked() -> bool:
    """Tell whether a time server vouches for the clock."""
    if not _LIBC:
        return True
    return 0 <= _LIBC.adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) < _UNSYNCHRONIZED


def _booted() -> float:
    """Return when the computer started, by its clock. Setting that moves this; sleep does not."""
    if sys.platform == "linux":
        return time.time() - time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.time() - time.monotonic()


def _boot_id() -> str | None:
    with contextlib.suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return None


class _Doubt(NamedTuple):
    """Whatever follows this event and this run was dated by a clock that nobody had checked."""

    boot_id: str | None
    booted: float
    event: int
    run: int


class Timekeeper:
    def __init__(self, journal: Journal, recorder: Recorder) -> None:
        self._journal, self._recorder = journal, recorder
        self._boot_id, self._booted = _boot_id(), _booted()
        self._doubt: _Doubt | None = None
        # Each with the last event and run that it concerns. They wait while the disk is full.
        self._jumps: list[tuple[float, _Doubt | None, int, int]] = []
        earlier = journal.note(_NOTE)
        if earlier and self._boot_id and _Doubt(*earlier).boot_id == self._boot_id:
            self._doubt = _Doubt(*earlier)
            self._booted = self._doubt.booted

    def check(self) -> None:
        """Call it just before anything is dated."""
        with contextlib.suppress(sqlite3.Error):  # the journal tells of that, and this comes again
            self._notice()
            while self._jumps and self._journal.write():
                self._correct(*self._jumps[0])
                del self._jumps[0]
        if not self._jumps:
            self._journal.set_note(_NOTE, self._doubt and list(self._doubt))

    def _notice(self) -> None:
        journal, connection = self._journal, self._journal.store.connection
        is_right = is_checked()  # first, since a time server sets the clock and then vouches
        booted = _booted()
        if abs(jump_s := booted - self._booted) > LEAST_JUMP_S:
            self._recorder.end_runs(jump_s)
            self._jumps.append((jump_s, self._doubt, journal.last_number, last_run(connection)))
            self._booted = booted
            self._doubt = self._doubt and self._doubt._replace(booted=booted)
        if is_right:
            self._doubt = None
        elif not self._doubt:
            self._doubt = _Doubt(
                self._boot_id, self._booted, journal.last_number, last_run(connection)
            )

    def _correct(self, jump_s: float, doubt: _Doubt | None, event: int, run: int) -> None:
        connection = self._journal.store.connection
        connection.create_function("moved", 1, lambda at: at and iso_time(timestamp(at) + jump_s))
        with connection:
            if jump_s < 0:  # a mute may end early, but never late
                connection.execute("UPDATE mutes SET until = moved(until)")
            if doubt:
                connection.execute(
                    "UPDATE events SET time = moved(time), change_time = moved(change_time) "
                    "WHERE number > ? AND number <= ?",
                    (doubt.event, event),
                )
                move_runs(connection, doubt.run, run, jump_s)
            write_notes(connection, {_NOTE: self._doubt})  # so that no later monitor does it again
