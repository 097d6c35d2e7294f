"""Flash the profiles that are asked for, while the other boards go on being heard."""

import contextlib
import sqlite3
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from stepwatch.database.events import Event
from stepwatch.database.requests import answer, drop_unfinished, take_requests
from stepwatch.errors import StepwatchError
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.reader import Reader

_LOOK_EVERY_S = 0.5


class Flasher:
    problem = None

    def __init__(self, journal: Journal, readers: Sequence[Reader]) -> None:
        self._journal, self._readers = journal, readers
        self._worker = ThreadPoolExecutor(1)
        self._jobs: dict[int, Future[list[str]]] = {}
        self._due = 0.0
        with contextlib.suppress(sqlite3.Error):
            drop_unfinished(journal.store.connection)

    def update(self, events: Sequence[Event]) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _LOOK_EVERY_S
            with contextlib.suppress(sqlite3.Error):  # the journal tells of that
                self._answer()
                for number, board, profile in take_requests(self._journal.store.connection):
                    self._jobs[number] = self._worker.submit(self._flash, board, profile)

    def close(self) -> None:
        self._worker.shutdown()
        with contextlib.suppress(sqlite3.Error):
            self._answer()

    def _answer(self) -> None:
        for number, job in list(self._jobs.items()):
            if job.done():
                error = job.exception()
                outcome = ("failed", str(error)) if error else ("done", "\n".join(job.result()))
                answer(self._journal.store.connection, number, *outcome)
                del self._jobs[number]

    def _flash(self, board: str, profile: str) -> list[str]:
        from stepwatch.workflows.apply import flash_profile  # which is slow to import

        for reader in self._readers:
            if reader.status.board == board and not reader.silent:
                with reader.lent() as port:
                    return flash_profile(port, board, profile)
        raise StepwatchError("the monitor does not hear that board: plug it in, and try again")
