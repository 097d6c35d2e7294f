"""Run a user's command for an event. The details go as data, never into the command's text."""

import contextlib
import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence

from stepwatch.monitoring.events import Event
from stepwatch.monitoring.journal import Journal

_TIMEOUT_S = 60
_GOODBYE_S = 60
_BATCH = 50
_FAULTS = ("fault", "recovered", "overflow", "reset", "silent", "back")


class CommandRunner:
    """Runs commands one at a time, beside the monitor, so that a slow one delays no alarm.

    The journal remembers how far they have come, so a stopped monitor's are run at the next start.
    """

    problem = None

    def __init__(
        self,
        journal: Journal,
        on_alarm: str | None,
        on_fault: str | None,
        warn: Callable[[str], None],
        alarm: str = "alarm",
    ) -> None:
        self._journal, self._warn = journal, warn
        self._commands = {alarm: on_alarm, **dict.fromkeys(_FAULTS, on_fault)}
        self._done = self._given = journal.note("commands", journal.last_number)
        journal.set_note("commands", self._done)
        self._waiting: queue.Queue[tuple[int, Event] | None] = queue.Queue()
        self._closing = False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def update(self, events: Sequence[Event]) -> None:
        journal = self._journal
        journal.set_note("commands", self._done)
        if self._given < journal.last_number and self._waiting.qsize() < _BATCH:
            for job in journal.after(self._given, _BATCH):
                self._given = job[0]
                self._waiting.put(job)

    def close(self) -> None:
        deadline = time.monotonic() + _GOODBYE_S
        self.update(())
        while self._done < self._given and time.monotonic() < deadline:
            time.sleep(0.02)
            self.update(())
            self._journal.write()
        self._closing = True
        self._waiting.put(None)
        self.update(())
        if self._done < self._given:
            self._warn("some commands are still to run, and will at the next start")

    def _work(self) -> None:
        while (job := self._waiting.get()) and not self._closing:
            number, event = job
            try:
                if (command := self._commands.get(event.event)) and (
                    status := _run(command, event)
                ):
                    self._warn(f"the command for {event.id} failed with status {status}")
            except (OSError, subprocess.TimeoutExpired) as error:
                self._warn(f"the command for {event.id} failed: {error}")
            self._done = number


def _run(command: str, event: Event) -> int:
    details = {
        f"STEPWATCH_{name.upper()}": str(value).replace("\0", "")
        for name, value in event.fields().items()
    }
    with subprocess.Popen(
        command,
        shell=True,
        env=os.environ | details,
        stdin=subprocess.PIPE,
        stdout=2,  # to stderr, since stdout carries the events
        start_new_session=True,
    ) as process:
        try:
            process.communicate(json.dumps(event.fields()).encode() + b"\n", _TIMEOUT_S)
        except subprocess.TimeoutExpired:
            if sys.platform != "win32":
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            raise
    return process.returncode
