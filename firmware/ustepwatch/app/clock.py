"""Uptime, as two small ints, so that it outlasts the tick counter's wrap-around."""

try:
    from time import sleep_ms, ticks_add, ticks_diff, ticks_ms
except ImportError:
    from .cpython import sleep_ms, ticks_add, ticks_diff, ticks_ms  # noqa: F401

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Clock:
    def __init__(self, read_ticks: "Callable[[], Any]") -> None:
        self.read_ticks = read_ticks
        self.ticks = read_ticks()
        self.seconds = self.ms = 0

    def tick(self) -> None:
        now = self.read_ticks()
        ms = self.ms + ticks_diff(now, self.ticks)
        self.ticks = now
        self.seconds += ms // 1000
        self.ms = ms % 1000
