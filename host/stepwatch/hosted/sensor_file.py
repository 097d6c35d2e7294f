"""A board's end of its sensor file's process. The board goes on talking while a read lasts."""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
import time
from functools import partial
from typing import Any

from stepwatch.hosted.payloads import Unreadable
from ustepwatch.app.board import Board
from ustepwatch.app.channel import NO_READING, SAME_AGAIN
from ustepwatch.app.pacer import Pacer

PYTHON = (sys.executable, "-P", "-u", "-X", "utf8")
_PROGRAM = "from stepwatch.hosted.sensor_program import main; main()"
# Its input ends with the board, however that ends. It then ends the rest of its process group.
_SWEEPER = ("/bin/sh", "-c", "trap '' TERM; read _; kill 0; sleep 1; kill -9 0")
_MOMENT_S = 0.05
_ENDING_S = 1  # for the file's own tidying
_MOST_WAITED = 0.8  # of the time between two samples


class FileEnded(BaseException):
    """It has printed why. The argument is its exit status."""


class SensorFile:
    """`about` stands for the file's own names, with sources that give its latest readings."""

    def __init__(self, path: str, hang_s: float) -> None:
        pipe, group = subprocess.PIPE, None
        if sys.platform != "win32":
            nowhere = subprocess.DEVNULL
            self._sweeper = subprocess.Popen(
                _SWEEPER, stdin=pipe, stdout=nowhere, stderr=nowhere, process_group=0
            )
            group = self._sweeper.pid
        command = [*PYTHON, "-c", _PROGRAM, path, str(hang_s)]
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, process_group=group)
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        about = None
        while about is None:
            about = self._reply()
        sources = {name: partial(self._take, at) for at, name in enumerate(about["CHANNELS"])}
        self.about: dict[str, Any] = about | {"CHANNELS": sources}
        self._readings: list[object] = [NO_READING] * len(sources)
        self._is_asked = False

    def read(self) -> bool:
        """Begin to read every channel, unless that is under way. Tell whether it is done."""
        if not self._is_asked:
            assert self._process.stdin
            with contextlib.suppress(OSError):
                os.write(self._process.stdin.fileno(), b"\n")
        readings = self._reply()
        self._readings, self._is_asked = readings or self._readings, not readings
        return bool(readings)

    def close(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_ENDING_S)
        self._process.kill()

    def _take(self, at: int) -> object:
        if isinstance(reading := self._readings[at], str):
            raise Unreadable(reading)
        if reading is not NO_READING:
            self._readings[at] = SAME_AGAIN
        return reading

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            self._replies.put(json.loads(line))

    def _reply(self) -> Any:
        try:
            return self._replies.get(timeout=_MOMENT_S)
        except queue.Empty:
            if (status := self._process.poll()) is not None:
                raise FileEnded(status) from None
            return None


class FilePacer(Pacer):
    """A sample waits for the file, but not until the next is due. The last readings then hold."""

    def __init__(self, rate_hz: float, file: SensorFile) -> None:
        super().__init__(rate_hz)
        self._file, self._patience_s = file, _MOST_WAITED / rate_hz
        self._waiting_since: float | None = None
        self._has_begun = False

    def keep_pace(self, board: Board) -> None:
        if self.wait_ms(board.clock.ticks) > 0:
            return
        self._waiting_since = self._waiting_since or time.monotonic()
        is_read = self._file.read()
        is_late = time.monotonic() - self._waiting_since > self._patience_s
        if is_read or (is_late and self._has_begun):
            self.late += not is_read
            self._waiting_since, self._has_begun = None, True
            super().keep_pace(board)

    def wait_ms(self, now: Any) -> int:
        return super().wait_ms(now) if self._has_begun else 0
