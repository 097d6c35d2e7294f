"""Every event in order, once: in the database, or in memory while that cannot be written."""

import contextlib
import os
import sqlite3
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from stepwatch.database.events import Event
from stepwatch.database.schema import lock
from stepwatch.database.store import Store
from stepwatch.errors import DiskFullError, StepwatchError
from stepwatch.link.trace import Trace

_MOST_UNWRITTEN = 100_000
_RETRY_S = 1


def _store(path: str | Path) -> Store:
    try:
        return Store(path)
    except DiskFullError:
        return Store(path, is_stand_in=True)


class Journal:
    def __init__(self, path: str | Path) -> None:
        self._name, self.path = path, Path(path).resolve()
        if not (held := lock(path)):
            raise StepwatchError(
                f"another monitor is using {path}: to hand it a board, give only that --port. "
                "Or give each monitor its own --database"
            )
        self._lock = held
        try:
            self.store = _store(path)
        except BaseException:
            self._lock.close()
            raise
        self._file = self.path.stat()
        self.notes, self.last_number = self.store.notes(), self.store.last_number()
        self._changed: set[str] = set()
        self._unwritten: dict[str, Event] = {}
        self.traces: dict[str, Trace] = {}  # by their alarm's id, for the next `write`
        self._retry = 0.0
        self.problem: str | None = None  # why it cannot be written
        self.warning: str | None = None

    def close(self) -> None:
        self._retry = 0
        self.write()
        self.store.close()
        self._lock.close()

    def note(self, name: str, default: Any = None) -> Any:
        return self.notes.get(name, default)

    def note_names(self, prefix: str) -> list[str]:
        return [name.removeprefix(prefix) for name in self.notes if name.startswith(prefix)]

    def set_note(self, name: str, value: Any) -> None:
        """None removes it."""
        if self.notes.get(name) != value:
            self.notes[name] = value
            self._changed.add(name)
            if value is None:
                del self.notes[name]

    def set_notes(self, notes: Mapping[str, Any]) -> None:
        for name, value in notes.items():
            self.set_note(name, value)

    def add(self, events: Iterable[Event]) -> list[Event]:
        """Return the events that are new. They are safe once `write` has succeeded."""
        new = []
        for event in events:
            if len(self._unwritten) < _MOST_UNWRITTEN and not self.find(event.id):
                self.last_number += 1
                self._unwritten[event.id] = replace(event, number=self.last_number)
                new.append(self._unwritten[event.id])
        return new

    def write(self) -> bool:
        """Return whether every event given so far is in the database."""
        traces, self.traces = self.traces, {}  # a board repeats one that is not stored
        if time.monotonic() < self._retry:
            return False
        is_whole = len(self._unwritten) < _MOST_UNWRITTEN
        try:
            self._keep_file()
            if self.store.is_stand_in:
                self._begin_storing(traces)
            elif self._unwritten or traces or self._changed:
                notes = {name: self.notes.get(name) for name in self._changed}
                self.store.write(self._unwritten.values(), traces, notes)
        except (sqlite3.Error, OSError, StepwatchError) as error:
            self._retry = time.monotonic() + _RETRY_S
            cause = "the disk is full" if isinstance(error, DiskFullError) else error
            self.problem = (
                f"cannot write to {self._name} ({cause}), so alarms are passed on but also wait on "
                "the boards: free some disk space, or close what holds the database"
            )
            return False
        self._unwritten.clear()
        self._changed.clear()
        self.problem = None
        return is_whole

    def after(self, number: int, most: int) -> list[Event]:
        try:
            found = self.store.after(number, most)
        except sqlite3.Error:
            if number < self.last_number - len(self._unwritten):
                return []
            found = []
        return [*found, *(new for new in self._unwritten.values() if new.number > number)][:most]

    def find(self, name: str) -> Event | None:
        if name in self._unwritten:
            return self._unwritten[name]
        with contextlib.suppress(sqlite3.Error):  # then it is passed on twice, and stored once
            return self.store.find(name)
        return None

    def _begin_storing(self, traces: Mapping[str, Trace]) -> None:
        store = Store(self.path)
        try:
            notes = {name: self.notes.get(name) for name in self._changed}
            store.write(self._unwritten.values(), traces, notes)
        except sqlite3.Error:
            store.close()
            raise
        self.store.close()
        self.store = store

    def _keep_file(self) -> None:
        """A file that is deleted can still be written to, and vanishes when it is closed."""
        if self.path.exists():
            if not os.path.samestat(self.path.stat(), self._file):
                raise OSError("another file has taken its place; restart the monitor")
            return
        copy = self.path.with_name(f"{self.path.name}.restored")
        copy.unlink(missing_ok=True)
        self.store.copy_to(copy)
        self.store.close()
        for suffix in ("-wal", "-shm"):
            Path(f"{self.path}{suffix}").unlink(missing_ok=True)
        copy.replace(self.path)
        self.store, self._file = Store(self.path), self.path.stat()
        self.warning = (
            f"{self._name} was deleted while in use, and has been put back: "
            "stop the monitor before you delete it"
        )
