"""Restart a board that `stepwatch flash` has stopped and left, as when its cable is pulled.

Each run of mpremote ends the timer with a soft reset, so each must start it again.
"""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class RestartTimer:
    def __init__(self, timeout_s: int, staging: str) -> None:
        self._timeout_s, self._staging = timeout_s, staging
        self._seconds = self._files = 0
        # The chip is not known yet. One with only virtual timers refuses 0, but an ESP32 takes -1
        # for its fourth, and a C3 then panics.
        for number in (0, -1):
            try:
                self._machine: Any = __import__("machine")
                self._timer = self._machine.Timer(number)
                self._timer.init(freq=1, callback=self._tick)
                break
            except Exception:  # a port without one flashes all the same
                pass

    def _tick(self, _timer: object) -> None:
        self._seconds += 1
        if self._seconds % self._timeout_s:
            return
        try:
            files = len(os.listdir(self._staging))
        except OSError:
            files = 0
        if files == self._files:  # so no copy is under way
            self._machine.reset()
        self._files = files
