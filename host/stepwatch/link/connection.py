"""One board's frames, across unplugging and resets."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from stepwatch.errors import StepwatchError
from stepwatch.link.cable import Cable
from stepwatch.link.carrier import Carrier
from stepwatch.link.frames import Frame, FrameParser, command, own_id

_GREET_EVERY_S = 1
_REOPEN_EVERY_S = 0.25
_TELL_TIME_EVERY_S = 20  # a board heeds it far less often, but a line may be lost
_DAY_S = 86400


class Connection:
    """Repeats its greetings, which tell the board what this host wants and that it is listening.

    It also tells the board the time of day.
    """

    def __init__(self, port: str | Carrier, greeting: str) -> None:
        self.carrier: Carrier = Cable(port) if isinstance(port, str) else port
        self.port = self.carrier.port
        self.problem: str | None = None  # why the port is not open
        self.known_as = ""  # the id that its board's frames are given, if it is a twin
        self.parser = FrameParser()
        self.greetings: Sequence[str] = (greeting,)
        self._next_greeting = self._next_time = 0.0
        self._last: Frame | None = None
        self._is_open = self._is_confirmed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self) -> None:
        self.carrier.open()
        self._is_open, self.problem = True, None
        self._next_greeting, self._is_confirmed = 0, False

    def read(self) -> list[Frame]:
        """Return the frames that arrive within a moment, opening the port if need be."""
        try:
            if not self._is_open:
                self.open()
            if time.monotonic() >= self._next_greeting:
                self._next_greeting = time.monotonic() + _GREET_EVERY_S
                self.write(b"".join(map(command, self.greetings)))
            frames = self.parser.feed(self.carrier.read())
            if not frames or not self._is_its_board(frames[0].board):
                return []
            self._tell_time(frames[-1])
            return [*map(self._labelled, frames)]
        except StepwatchError as error:
            self.problem = str(error)
            self.close()
        time.sleep(_REOPEN_EVERY_S)
        return []

    def write(self, data: bytes) -> None:
        """Send if possible. Whatever matters is asked for or repeated again."""
        self.carrier.write(data)

    def _labelled(self, frame: Frame) -> Frame:
        is_twin = self.known_as != frame.board == own_id(self.known_as)
        return replace(frame, board=self.known_as) if is_twin else frame

    def _tell_time(self, frame: Frame) -> None:
        last, self._last = self._last, frame
        has_started = not last or last.boot != frame.boot or last.uptime_s > frame.uptime_s
        if has_started or time.monotonic() >= self._next_time:
            self._next_time = time.monotonic() + _TELL_TIME_EVERY_S
            self.write(command("time", frame.boot, int(time.time()) % _DAY_S))

    def _is_its_board(self, board: str) -> bool:
        self._is_confirmed = self._is_confirmed or self.carrier.accepts(board)
        if not self._is_confirmed:
            self.close()
        return self._is_confirmed

    def close(self) -> None:
        self.carrier.close()
        self._is_open = False
