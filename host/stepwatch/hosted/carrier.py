"""The monitor's end of a board that is a process on this computer."""

import contextlib
import json
import queue
import re
import subprocess
import threading
import time
from pathlib import Path
from typing import IO, Any

from stepwatch.errors import StepwatchError
from stepwatch.hosted.platform import OWN_FAULT_STATUS, RESET_STATUS
from stepwatch.hosted.repair import SOURCE_FILE, prepare, stored_source
from stepwatch.hosted.sensor_file import PYTHON
from stepwatch.text import printable
from ustepwatch._wire import LINE_MARK

_PROGRAM = "from stepwatch.hosted.program import main; main()"
_HANG_S = 30
_FIRST_REST_S = 2  # after a failure, and twice as long after each that follows
_LONGEST_REST_S = 300
_MOMENT_S = 0.05
_ENDING_S = 2.5
_CHUNK = 4096
_MOST_CHUNKS = 256
_LAST_WORDS = 8192  # bytes
_LONGEST_CAUSE = 200
_START_AFRESH = "if this goes on, `stepwatch board --forget` it and remove that folder"


def is_hosted(port: str) -> bool:
    return Path(port, SOURCE_FILE).is_file() or Path(port).parent.suffix == ".boards"


class Hosted:
    """`port` is the board's folder. The process ends with its input, so with a killed monitor.

    With no `source`, a board that has one runs the sensors that it remembers, and hears nothing.
    `about` is what a monitor wants its source.json to say.
    """

    def __init__(
        self, port: str, source: dict[str, Any] | None = None, about: dict[str, Any] | None = None
    ) -> None:
        self._about = about
        self.warnings: list[str] = []  # of files that had to be mended
        self.port, self._orders = port, {"folder": port, "source": source, "is_planned": True}
        self._process: subprocess.Popen[bytes] | None = None
        self._failure = ""
        self._rest_s = self._resting_until = 0.0

    def prepare(self) -> None:
        folder, about = Path(self.port), self._about
        self._source = prepare(folder, about, self.warnings) if about else stored_source(folder)

    def open(self) -> None:
        if time.monotonic() < self._resting_until:
            raise StepwatchError(self._failure)
        pipe, command = subprocess.PIPE, [*PYTHON, "-c", _PROGRAM]
        try:
            self.prepare()
            self._process = subprocess.Popen(
                command, bufsize=0, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT
            )
        except OSError as error:
            raise StepwatchError(f"cannot run {self.port} ({error}): restart the monitor") from None
        self._started, self._tail = time.monotonic(), b""
        self._output: queue.Queue[bytes] = queue.Queue(_MOST_CHUNKS)
        ends = self._process.stdout, self._output
        self._pump = threading.Thread(target=_pump, args=ends, daemon=True)
        self._pump.start()
        # By the pipe, since other users can see a password in a command.
        orders = self._source | self._orders | {"hang_s": _HANG_S}
        self.write(json.dumps(orders).encode() + b"\n")

    def read(self) -> bytes:
        assert self._process
        try:
            data = self._output.get(timeout=_MOMENT_S)
        except queue.Empty:
            if (status := self._process.poll()) is not None:
                self._ended(status)
            return b""
        self._tail = (self._tail + data)[-_LAST_WORDS:]
        return data

    def write(self, data: bytes) -> None:
        if self._process and self._process.stdin:
            with contextlib.suppress(OSError):
                self._process.stdin.write(data)

    def accepts(self, board: str) -> bool:
        return True

    def close(self) -> None:
        process, self._process = self._process, None
        if process and process.stdin:
            process.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_ENDING_S)
            process.kill()
            process.wait()

    def _ended(self, status: int) -> None:
        self._pump.join(_ENDING_S)  # for its last words
        if not self._output.empty():
            return
        self._orders["is_planned"] = status == RESET_STATUS
        if status != RESET_STATUS:
            raise self._failed(status)
        self.close()
        self.open()

    def _failed(self, status: int) -> StepwatchError:
        now, sensor = time.monotonic(), "" if status == OWN_FAULT_STATUS else self._source["sensor"]
        if now - self._started > _LONGEST_REST_S:
            self._rest_s = 0
        self._rest_s = min(2 * self._rest_s or _FIRST_REST_S, _LONGEST_REST_S)
        self._resting_until = now + self._rest_s
        # The board may have spoken once more, before it saw that its sensor file had ended.
        others = reversed(re.split(re.escape(LINE_MARK) + rb".*\n?", self._tail))
        words = next(filter(None, others), b"").decode(errors="replace")
        cause = f"stopped with status {status}"
        if "Timeout (" in words:
            cause = f"hung for {_HANG_S} seconds"
        elif 'File "' in words:
            error = words.strip().rpartition("\n")[2].removeprefix("stepwatch.errors.")
            cause = (
                f"stopped ({printable(error.removeprefix('StepwatchError: '))[:_LONGEST_CAUSE]})"
            )
        if lines := re.findall(rf'File "{re.escape(sensor)}", (line \d+)', words):
            cause += f" at {lines[0 if 'Timeout (' in words else -1]}"
        cure = "mend it or its wiring" if sensor else _START_AFRESH
        self._failure = f"{sensor or self.port} {cause}, and will be started again: {cure}"
        return StepwatchError(self._failure)


def _pump(pipe: IO[bytes], output: queue.Queue[bytes]) -> None:
    with pipe:
        while data := pipe.read(_CHUNK):
            with contextlib.suppress(queue.Full):  # as over USB, what nobody takes is lost
                output.put(data, timeout=_MOMENT_S)
