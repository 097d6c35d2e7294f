"""Take samples at a steady rate, by the clock."""

from .clock import ticks_add, ticks_diff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .board import Board

SAMPLE_NUMBERS = 1 << 29  # at which their count wraps


class Pacer:
    """extras/timer.py has the other kind."""

    block = 1  # samples that are taken together

    def __init__(self, rate_hz: float) -> None:
        period_us = 1e6 / rate_hz
        self._period_ms = int(period_us / 1000)
        self._period_extra_us = min(1000, round(period_us - 1000.0 * self._period_ms))
        self._due: Any = None
        self._due_extra_us = self._samples = 0
        self.late = 0  # samples that the loop was too slow to take

    def keep_pace(self, board: "Board") -> None:
        now = board.clock.ticks
        if self._due is None:
            self._due = now
        if ticks_diff(now, self._due) < 0:
            return
        board.sample()
        if board.link.is_streaming():
            values = ",".join("%.9g" % channel.value for channel in board.channels)
            board.link.send(self._samples, "data values=" + values)
        self._advance(1)
        behind_ms = ticks_diff(now, self._due)
        if behind_ms >= 0:  # a burst of readings to catch up would not be the same signal
            missed = 1 + behind_ms * 1000 // (1000 * self._period_ms + self._period_extra_us)
            self.late += missed
            self._advance(missed)

    def wait_ms(self, now: "Any") -> int:
        return ticks_diff(self._due, now)

    def _advance(self, samples: int) -> None:
        """Each time is set from the last one due, never from the clock, so nothing drifts."""
        self._samples = (self._samples + samples) % SAMPLE_NUMBERS
        extra_us = self._due_extra_us + samples * self._period_extra_us
        self._due_extra_us = extra_us % 1000
        self._due = ticks_add(self._due, samples * self._period_ms + extra_us // 1000)
