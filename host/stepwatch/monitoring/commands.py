"""Run a user's command for an event. The details go as data, never into the command's text."""

import contextlib
import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Self

from stepwatch.monitoring.events import Event

_TIMEOUT_S = 60
_MOST_WAITING = 1000


class CommandRunner:
    """Runs commands one at a time, beside the monitor, so that a slow one delays no alarm."""

    def __init__(
        self,
        on_alarm: str | None,
        on_fault: str | None,
        warn: Callable[[str], None],
        alarm: str = "alarm",
    ) -> None:
        self._commands = {alarm: on_alarm}
        self._commands |= dict.fromkeys(("fault", "overflow", "reset", "silent"), on_fault)
        self._warn = warn
        self._waiting: queue.Queue[tuple[str, Event] | None] = queue.Queue()
        self._thread = threading.Thread(target=self._work, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._waiting.put(None)
        self._thread.join(5)
        if self._thread.is_alive():
            self._warn("stopped before every command had run; the events are stored")

    def submit(self, event: Event) -> None:
        if not (command := self._commands.get(event.event)):
            return
        if self._waiting.qsize() >= _MOST_WAITING:
            self._warn(f"the command is too slow to keep up, and was skipped for {event.id}")
        else:
            self._waiting.put((command, event))

    def _work(self) -> None:
        while job := self._waiting.get():
            try:
                if status := _run(*job):
                    self._warn(f"the command for {job[1].id} failed with status {status}")
            except (OSError, subprocess.TimeoutExpired) as error:
                self._warn(f"the command for {job[1].id} failed: {error}")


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
