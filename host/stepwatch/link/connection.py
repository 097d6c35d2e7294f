"""One port's frames, across unplugging and resets."""

import contextlib
import time
from collections.abc import Sequence
from typing import Self

import serial

from stepwatch.errors import StepwatchError
from stepwatch.link.frames import Frame, FrameParser, command
from stepwatch.link.ports import PORT_ERRORS, PortFinder, close_port, open_port

_GREET_EVERY_S = 1
_REOPEN_EVERY_S = 0.25
_TELL_TIME_EVERY_S = 20  # a board heeds it far less often, but a line may be lost
_DAY_S = 86400


class Connection:
    """Repeats its greetings, which tell the board what this host wants and that it is listening.

    It also tells the board the time of day.
    """

    def __init__(self, port: str, greeting: str, finder: PortFinder | None = None) -> None:
        self.port = port
        self.problem: str | None = None  # why the port is not open
        self.parser = FrameParser()
        self.greetings: Sequence[str] = (greeting,)
        self.finder = finder or PortFinder(port)
        self._serial: serial.Serial | None = None
        self._next_greeting = self._next_time = 0.0
        self._last: Frame | None = None
        self._board: str | None = None
        self._is_confirmed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self) -> None:
        self._serial = open_port(self.finder.current())
        self.problem = None
        self._next_greeting, self._is_confirmed = 0, False

    def read(self) -> list[Frame]:
        """Return the frames that arrive within a moment, opening the port if need be."""
        try:
            if self._serial is None:
                self.open()
            assert self._serial
            if time.monotonic() >= self._next_greeting:
                self._next_greeting = time.monotonic() + _GREET_EVERY_S
                self.write(b"".join(map(command, self.greetings)))
            data = self._serial.read(1)
            frames = self.parser.feed(data + self._serial.read(self._serial.in_waiting))
            if not frames or not self._is_its_board(frames[0].board):
                return []
            self._tell_time(frames[-1])
            return frames
        except StepwatchError as error:
            self.problem = str(error)
        except PORT_ERRORS:
            self.problem = f"lost {self.port}: check its cable"
            self.close()
        time.sleep(_REOPEN_EVERY_S)
        return []

    def write(self, data: bytes) -> None:
        """Send if possible. Whatever matters is asked for or repeated again."""
        if self._serial:
            with contextlib.suppress(*PORT_ERRORS):
                self._serial.write(data)

    def _tell_time(self, frame: Frame) -> None:
        last, self._last = self._last, frame
        has_started = not last or last.boot != frame.boot or last.uptime_s > frame.uptime_s
        if has_started or time.monotonic() >= self._next_time:
            self._next_time = time.monotonic() + _TELL_TIME_EVERY_S
            self.write(command("time", frame.boot, int(time.time()) % _DAY_S))

    def _is_its_board(self, board: str) -> bool:
        if not self._is_confirmed:
            if self._board not in (None, board) and self.finder.reject():
                self.close()
                return False
            self.finder.confirm()
            self._board, self._is_confirmed = board, True
        return True

    def close(self) -> None:
        if self._serial:
            close_port(self._serial)
            self._serial = None
