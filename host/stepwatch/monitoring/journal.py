"""Every event in order, once: in the database, or in memory while that cannot be written."""

import contextlib
import os
import sqlite3
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from stepwatch.errors import StepwatchError
from stepwatch.monitoring.events import Event
from stepwatch.monitoring.schema import unusable
from stepwatch.monitoring.store import Store

_MOST_UNWRITTEN = 100_000
_RETRY_S = 1


class Journal:
    def __init__(self, path: str | Path) -> None:
        self._name, self._path = path, Path(path).resolve()
        self._lock = _lock(path)
        try:
            self.store = Store(path)
        except BaseException:
            self._lock.close()
            raise
        self._file = self._path.stat()
        self._notes, self.last_number = self.store.notes(), self.store.last_number()
        self._changed: set[str] = set()
        self._unwritten: dict[str, tuple[int, Event]] = {}
        self._retry = 0.0
        self.problem: str | None = None  # why it cannot be written
        self.warning: str | None = None

    def close(self) -> None:
        self._retry = 0
        self.write()
        self.store.close()
        self._lock.close()

    def note(self, name: str, default: Any = None) -> Any:
        return self._notes.get(name, default)

    def note_names(self, prefix: str) -> list[str]:
        return [name.removeprefix(prefix) for name in self._notes if name.startswith(prefix)]

    def set_note(self, name: str, value: Any) -> None:
        if self._notes.get(name) != value:
            self._notes[name] = value
            self._changed.add(name)

    def add(self, events: Iterable[Event]) -> list[Event]:
        """Return the events that are new. They are safe once `write` has succeeded."""
        new = []
        for event in events:
            if len(self._unwritten) < _MOST_UNWRITTEN and not self.find(event.id):
                self.last_number += 1
                self._unwritten[event.id] = self.last_number, event
                new.append(event)
        return new

    def write(self) -> bool:
        """Return whether every event given so far is in the database."""
        if time.monotonic() < self._retry:
            return False
        is_whole = len(self._unwritten) < _MOST_UNWRITTEN
        try:
            self._keep_file()
            if self._unwritten or self._changed:
                notes = {name: self._notes[name] for name in self._changed}
                self.store.write(self._unwritten.values(), notes)
        except (sqlite3.Error, OSError, StepwatchError) as error:
            self._retry = time.monotonic() + _RETRY_S
            self.problem = (
                f"cannot write to {self._name} ({error}), so alarms are passed on but also wait on "
                "the boards: free some disk space, or close what holds the database"
            )
            return False
        self._unwritten.clear()
        self._changed.clear()
        self.problem = None
        return is_whole

    def after(self, number: int, most: int) -> list[tuple[int, Event]]:
        try:
            found = self.store.after(number, most)
        except sqlite3.Error:
            if number < self.last_number - len(self._unwritten):
                return []
            found = []
        return [*found, *(entry for entry in self._unwritten.values() if entry[0] > number)][:most]

    def find(self, name: str) -> Event | None:
        if name in self._unwritten:
            return self._unwritten[name][1]
        with contextlib.suppress(sqlite3.Error):  # then it is passed on twice, and stored once
            return self.store.find(name)
        return None

    def _keep_file(self) -> None:
        """A file that is deleted can still be written to, and vanishes when it is closed."""
        if self._path.exists():
            if not os.path.samestat(self._path.stat(), self._file):
                raise OSError("another file has taken its place; restart the monitor")
            return
        copy = self._path.with_name(f"{self._path.name}.restored")
        copy.unlink(missing_ok=True)
        self.store.copy_to(copy)
        self.store.close()
        for suffix in ("-wal", "-shm"):
            Path(f"{self._path}{suffix}").unlink(missing_ok=True)
        copy.replace(self._path)
        self.store, self._file = Store(self._path), self._path.stat()
        self.warning = (
            f"{self._name} was deleted while in use, and has been put back: "
            "stop the monitor before you delete it"
        )


def _lock(path: str | Path) -> sqlite3.Connection:
    """SQLite's own locks work on every system, and end with the process that holds them."""
    try:
        lock = sqlite3.connect(f"{Path(path).resolve()}.lock", timeout=1, isolation_level=None)
    except sqlite3.Error as error:
        raise unusable(path, error) from None
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        lock.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise unusable(path, error) from None
        raise StepwatchError(
            f"another monitor is using {path}: give one monitor every --port, "
            "or give each its own --database"
        ) from None
    return lock
