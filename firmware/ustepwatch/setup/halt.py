"""What a flashed board does when its application fails."""

import sys
import time

from .trial import go_back

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONGEST_ERROR = 240
_RETRY_S = 60
_UNDONE_S = 8  # which a host needs to find the port after a reset


def halt(error: Exception, platform: "Any") -> None:
    """Undo a setup that was on trial. Tell the host why it failed, then reset."""
    getattr(sys, "print_exception", print)(error)
    is_undone = False
    try:
        try:
            from .._wire import escape
            from ..app.clock import Clock
            from ..app.platform import Platform
            from ..app.port import BOOT, Port
        finally:  # even if the new code does not load
            is_undone = go_back()
        platform = platform or Platform()
        clock = Clock(platform.read_ticks)
        port = Port(platform, clock)
        words = "halt error=" + escape(repr(error))[:_LONGEST_ERROR] + " undone=1" * is_undone
        while clock.seconds < (_UNDONE_S if is_undone else _RETRY_S):
            clock.tick()
            port.send(0, words)
            time.sleep(0.25 if is_undone else 1)
            heard = port.receive()
            if is_undone and heard and heard[BOOT] == port.boot:  # so the host has heard it
                break
    except Exception:
        time.sleep(0 if is_undone else _RETRY_S)
    (platform or __import__("machine")).reset()
