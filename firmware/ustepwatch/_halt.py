"""What a flashed board does when its application fails."""

import time

from ._trial import go_back

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .app.port import Port

_LONGEST_ERROR = 240
_RETRY_S = 60
_UNDONE_S = 8  # which a host needs to find the port after a reset
_BOOT = 1  # its place in a command


def halt(error: Exception) -> None:
    """Undo a setup that was on trial. Tell the host why it failed, then reset."""
    import machine

    is_undone = False
    try:
        try:
            from .app.port import Port
        finally:  # even if the new code does not load
            is_undone = go_back()
        _tell(Port(), error, is_undone)
    except Exception:
        time.sleep(0 if is_undone else _RETRY_S)
    machine.reset()


def _tell(port: "Port", error: Exception, is_undone: bool) -> None:
    from ._wire import escape

    words = "halt error=" + escape(repr(error))[:_LONGEST_ERROR] + " undone=1" * is_undone
    while port.seconds < (_UNDONE_S if is_undone else _RETRY_S):
        port.tick()
        port.send(0, words)
        time.sleep(0.25 if is_undone else 1)
        heard = port.receive()
        if is_undone and heard and heard[_BOOT] == port.boot:  # so the host has heard it
            return
