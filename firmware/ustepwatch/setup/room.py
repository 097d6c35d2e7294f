"""Fail a setup while it is on trial, if it would run out of memory later."""

import gc

from .._loading import word_bytes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..app.board import Board

# Words of heap that must be free after the start. A test holds them against a whole life.
_RUNNING = 2000  # saves, waiting traces, and taking a setup by restart
_MEASURING = 1300  # more, to measure a sample and build from it
_EACH_LEARNER = 300  # for the stages that it gains then
_CALLING = 2000  # over Wi-Fi


def check_room(board: "Board") -> None:
    watches = (watch for channel in board.channels for watch in channel.watches)
    learners = sum(type(watch.detector).__name__ == "SelfCalibrating" for watch in watches)
    words = _RUNNING + (_MEASURING + _EACH_LEARNER * learners if learners else 0)
    words += _CALLING if board.link.wifi else 0
    if hasattr(gc, "mem_free"):
        gc.collect()
        if (lacking := words * word_bytes() - gc.mem_free()) > 0:
            raise MemoryError("it needs %d KB more" % (lacking // 1000 + 1))
