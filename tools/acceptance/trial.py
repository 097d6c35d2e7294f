"""One board under trial, and the means by which a step commands and observes it."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from stepwatch import StepwatchError, read_log
from stepwatch.channel import Channel
from stepwatch.link.connection import Connection
from stepwatch.link.status import BoardStatus, await_heartbeat

T = TypeVar("T")
Event = dict[str, Any]

PROGRAMS = Path(__file__).resolve().parent.parent / "board"
_STOP_S = 10
_LATEST_START_S = 10  # by the board's clock: half of what `flash` waits for


class Failure(Exception):
    """What a board or a command did wrong, in a line."""


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise Failure(otherwise)


@dataclass
class Trial:
    port: str
    folder: Path  # for the commands' files
    cut_power: Callable[[], None]
    pin: str  # an ADC pin, which need not be wired
    timeout_s: float = 300  # for any one thing. An emulator on a busy computer is slow
    is_emulated: bool = False
    _runs: int = 0

    def run(self, module: str, *arguments: object) -> str:
        """Run `stepwatch` or `mpremote` to its end, and return what it printed."""
        with self._started(module, *arguments) as (process, output):
            self.wait_for(lambda: process.poll() is not None, f"the end of {module} {arguments[0]}")
        return output.read_text(encoding="utf-8")

    def flash(self, *options: object) -> str:
        """An emulator's start may outlast `flash`'s wait, so there the chip's clock decides."""
        try:
            return self.run(
                "stepwatch", "flash", "--port", self.port, "--main", "replace", *options
            )
        except StepwatchError as error:
            if not (self.is_emulated and "no heartbeat" in str(error)):
                raise
        uptime_s = self.heartbeat().uptime_s
        expect(uptime_s < _LATEST_START_S, f"its first heartbeat came after {uptime_s:g} s")
        return ""

    def board(self, *options: object) -> str:
        return self.run("stepwatch", "board", "--port", self.port, *options)

    def record(self, name: str, rows: int) -> Channel:
        path = self.folder / name
        with self._started("stepwatch", "record", name, "--port", self.port) as (process, _):
            self.wait_for(
                lambda: path.exists() and path.read_bytes().count(b"\n") > rows + 2,
                f"{rows} recorded rows",
                process,
            )
        return read_log(path)[0]

    def alarm(self, boot: str) -> Event:
        """Run the monitor, until it prints an alarm that the board raised in that boot."""
        options = "--port", self.port, "--database", f"{boot}.db", "--format", "jsonl"
        with self._started("stepwatch", "monitor", *options) as (process, output):

            def first_alarm() -> Event | None:
                *lines, _ = output.read_text(encoding="utf-8").split("\n")
                alarms = (event for event in map(json.loads, lines) if event["event"] == "alarm")
                return next((alarm for alarm in alarms if f"-{boot}-" in alarm["id"]), None)

            return self.wait_for(first_alarm, "the alarm", process)

    def heartbeat(
        self, condition: Callable[[BoardStatus], object] = bool, what: str = "a heartbeat"
    ) -> BoardStatus:
        """Listen until a heartbeat meets the condition. No event is acknowledged."""
        with Connection(self.port, "hello") as connection:

            def met() -> BoardStatus | None:
                status = await_heartbeat(connection, self.timeout_s)
                return status if condition(status) else None

            return self.wait_for(met, what)

    def wait_for(
        self,
        find: Callable[[], T | None],
        what: str,
        process: subprocess.Popen[bytes] | None = None,
    ) -> T:
        deadline = time.monotonic() + self.timeout_s
        while not (found := find()):
            expect(not process or process.poll() is None, f"the command ended before {what}")
            expect(time.monotonic() < deadline, f"waited {self.timeout_s:g} s for {what}")
            time.sleep(0.1)
        return found

    @contextmanager
    def _started(
        self, module: str, *arguments: object
    ) -> Iterator[tuple[subprocess.Popen[bytes], Path]]:
        """Yield a command and the file of its output. If it fails by itself, its words tell why."""
        self._runs += 1
        output, errors = (self.folder / f"{self._runs}.{end}" for end in ("out", "err"))
        with output.open("w") as stdout, errors.open("w") as stderr:
            process = subprocess.Popen(
                [sys.executable, "-X", "utf8", "-m", module, *map(str, arguments)],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )
        try:
            yield process, output
        finally:
            has_failed = process.poll()
            _stop(process)
            if has_failed:
                said = errors.read_text(encoding="utf-8") or output.read_text(encoding="utf-8")
                raise StepwatchError(said.strip().rpartition("\n")[2])


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_STOP_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
