"""Date what a monitor stores, and alone judge whether the computer's clock has jumped.

A Pi has no clock of its own, so until the network tells it the time it is hours or years out. There
is one rule: a jump moves what was dated by a clock that nobody had checked, and nothing else.
A *moment* is a value of `Computer.running_s`, which neither a jump nor sleep upsets.
"""

import contextlib
import json
import sqlite3
import time
from collections.abc import Callable
from dataclasses import astuple, dataclass, field

from stepwatch.database.history import last_run, move_runs
from stepwatch.database.store import write_notes
from stepwatch.link.clock import iso_time
from stepwatch.monitoring.computer import Computer
from stepwatch.monitoring.journal import Journal
from stepwatch.times import timestamp

_NOTE = "clock"
_LEAST_JUMP_S = 5
_KEPT_STARTS = 40  # of each board


@dataclass
class _Doubt:
    """Whatever follows this event and this run was dated by a clock that nobody had checked."""

    boot_id: str | None
    booted: float
    event: int
    run: int
    starts: dict[str, dict[str, float]] = field(default_factory=dict)  # moments, by board and boot
    exempt: list[str] = field(default_factory=list)  # events that an earlier clock has dated


class Timekeeper:
    def __init__(self, journal: Journal, computer: Computer) -> None:
        self._journal, self._computer = journal, computer
        self.before_jump: list[Callable[[], None]] = []  # called while dates are still the old ones
        self._boot_id, self._booted = computer.boot_id(), computer.booted()
        self._doubt: _Doubt | None = None
        # Each with the last event and run that it concerns. They wait while the disk is full.
        self._jumps: list[tuple[float, _Doubt | None, int, int]] = []
        earlier = journal.note(_NOTE)
        if earlier and self._boot_id and _Doubt(*earlier).boot_id == self._boot_id:
            self._doubt = _Doubt(*earlier)
            self._booted = self._doubt.booted
        self._judged = self._booted  # as at the last jump, so that small ones add up

    def moment(self, monotonic: float) -> float:
        return monotonic - time.monotonic() + self._computer.running_s()

    def date(self, moment: float) -> float:
        return self._booted + moment

    def now(self) -> float:
        return self.date(self._computer.running_s())

    def starts(self, board: str) -> dict[str, float]:
        """Return when each of a board's latest boots began."""
        return dict(self._journal.note(f"starts {board}", []))

    def note_start(self, board: str, boot: str, moment: float) -> None:
        starts = dict([*(self.starts(board) | {boot: self.date(moment)}).items()][-_KEPT_STARTS:])
        self._journal.set_note(f"starts {board}", list(map(list, starts.items())))
        if doubt := self._doubt:
            moments = doubt.starts.get(board, {}) | {boot: moment}
            doubt.starts[board] = {name: at for name, at in moments.items() if name in starts}

    def exempt(self, event: str, board: str, boot: str) -> bool:
        """Spare an event from jumps if its boot was dated before the doubt, and tell whether so."""
        doubt = self._doubt
        if not doubt or boot not in self.starts(board) or boot in doubt.starts.get(board, {}):
            return False
        doubt.exempt = sorted({*doubt.exempt, event})
        return True

    def check(self) -> None:
        """Call it just before anything is dated."""
        with contextlib.suppress(sqlite3.Error):  # the journal tells of that, and this comes again
            self._notice()
            while self._jumps and self._journal.write():
                self._correct(*self._jumps[0])
                del self._jumps[0]

    def save(self) -> None:
        """Call it before what has been dated is written."""
        if not self._jumps:
            self._journal.set_note(_NOTE, self._doubt and astuple(self._doubt))

    def _notice(self) -> None:
        journal, connection, doubt = self._journal, self._journal.store.connection, self._doubt
        is_right = self._computer.is_checked()  # first: a time server sets it, and then vouches
        booted = self._computer.booted()
        if has_jumped := abs(jump_s := booted - self._judged) > _LEAST_JUMP_S:
            for tell in self.before_jump:
                tell()
            self._jumps.append((jump_s, doubt, journal.last_number, last_run(connection)))
            self._judged = booted
        self._booted = booted
        if has_jumped and doubt:
            doubt.booted = booted
            for board, moments in doubt.starts.items():
                for boot in moments.keys() & self.starts(board):  # of a board not since forgotten
                    self.note_start(board, boot, moments[boot])
        if is_right:
            self._doubt = None
        elif not doubt:
            last = journal.last_number, last_run(connection)
            self._doubt = _Doubt(self._boot_id, self._judged, *last)

    def _correct(self, jump_s: float, doubt: _Doubt | None, event: int, run: int) -> None:
        connection = self._journal.store.connection
        connection.create_function("moved", 1, lambda at: at and iso_time(timestamp(at) + jump_s))
        with connection:
            if jump_s < 0:  # a mute may end early, but never late
                connection.execute("UPDATE mutes SET until = moved(until)")
            if doubt:
                connection.execute(
                    "UPDATE events SET time = moved(time), change_time = moved(change_time) WHERE "
                    "number > ? AND number <= ? AND id NOT IN (SELECT value FROM json_each(?))",
                    (doubt.event, event, json.dumps(doubt.exempt)),
                )
                move_runs(connection, doubt.run, run, jump_s)
            # So that no later monitor does it again.
            write_notes(connection, {_NOTE: self._doubt and astuple(self._doubt)})
