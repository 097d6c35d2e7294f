"""Do what other processes and the page ask for, while every board goes on being heard."""

import contextlib
import sqlite3
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from stepwatch.database.boards import KnownBoard
from stepwatch.database.events import Event
from stepwatch.database.requests import answer, drop_unfinished, take_requests
from stepwatch.database.setups import Snapshot
from stepwatch.errors import StepwatchError
from stepwatch.link.setups import SetupLink
from stepwatch.monitoring.hearing.reader import Reader
from stepwatch.monitoring.hearing.roster import Roster
from stepwatch.monitoring.journal import Journal

_CHECK_EVERY_S = 0.25
_CHANGED_MEANWHILE = "its setup has been changed meanwhile, so nothing was done: look again"


class RequestHandler:
    problem = None

    def __init__(self, journal: Journal, roster: Roster) -> None:
        self._journal, self._roster = journal, roster
        self._worker = ThreadPoolExecutor(1)
        self._jobs: dict[int, Future[tuple[Snapshot | None, list[str]]]] = {}
        self._due = 0.0
        with contextlib.suppress(sqlite3.Error):
            drop_unfinished(journal.store.connection)

    def update(self, events: Sequence[Event]) -> None:
        self._roster.update()
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _CHECK_EVERY_S
            with contextlib.suppress(sqlite3.Error):  # the journal tells of that
                for number, board, wish in take_requests(self._journal.store.connection):
                    self._jobs[number] = self._start(board, wish)
                self._answer()

    def close(self) -> None:
        self._worker.shutdown()
        with contextlib.suppress(sqlite3.Error):
            self._answer()

    def _start(self, board: str, wish: dict[str, Any]) -> Future[tuple[Snapshot | None, list[str]]]:
        if "edit" in wish:
            _, profile = self._journal.note(f"profile {board}", ("", ""))
            return self._worker.submit(self._change, board, wish, profile.encode())
        job: Future[tuple[Snapshot | None, list[str]]] = Future()
        try:
            if "port" in wish:
                self._roster.add(wish["port"])
            else:
                self._roster.forget(board)
            job.set_result((None, []))
        except StepwatchError as error:
            job.set_exception(error)
        return job

    def _answer(self) -> None:
        for number, job in list(self._jobs.items()):
            if not job.done():
                continue
            if error := job.exception():
                outcome = "failed", str(error)
            else:
                snapshot, warnings = job.result()
                self._journal.set_notes(snapshot.notes() if snapshot else {})
                self._journal.write()  # since whoever asked reads them next
                outcome = "done", "\n".join(warnings)
            answer(self._journal.store.connection, number, *outcome)
            del self._jobs[number]

    def _change(
        self, board: str, wish: dict[str, Any], profile: bytes
    ) -> tuple[Snapshot | None, list[str]]:
        """With `of_setup`, change no other. With `only_tell`, say what the change would do."""
        from stepwatch.boards.edits import Edit  # these are slow to import
        from stepwatch.workflows.change import change_setup
        from stepwatch.workflows.effects import effects

        reader, edit = self._reader_of(board), Edit(**wish["edit"])
        with reader.borrowed() as connection:
            if wish.get("only_tell"):
                return None, effects(SetupLink(connection), edit)
            if (seen := wish.get("of_setup")) and seen != SetupLink(connection).status.setup:
                raise StepwatchError(_CHANGED_MEANWHILE)
            path = self._journal.path
            return change_setup(connection, KnownBoard(board), edit, path, profile, reader.lent)

    def _reader_of(self, board: str) -> Reader:
        """One that has just been started or plugged in may not have heard its board yet."""
        readers = list(self._roster.readers)
        found = [one for one in readers if one.status.board == board]
        found += (one for one in readers if self._roster.expected(one) == board)
        if not found:
            raise StepwatchError(
                "the monitor does not hear that board: plug it in, or for one on Wi-Fi start the "
                "monitor with --listen, and try again"
            )
        return min(found, key=lambda reader: reader.silent)
