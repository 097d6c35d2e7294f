"""A time limit on a whole exchange. A socket's own is never reached by an answer that trickles."""

import threading
from collections.abc import Callable

_MOST_HANGING = 20  # attempts that outlast their time. Each keeps a thread and a socket


class Attempts:
    def __init__(self) -> None:
        self._threads: list[threading.Thread] = []

    def has_room(self) -> bool:
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        return len(self._threads) < _MOST_HANGING

    def ends_in_time(self, work: Callable[[], None], timeout_s: float) -> bool:
        self._threads.append(thread := threading.Thread(target=work, daemon=True))
        thread.start()
        thread.join(timeout_s)
        return not thread.is_alive()
