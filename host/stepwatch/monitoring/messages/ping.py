"""Tell a dead-man service that the monitor is alive and well. The URL may hold a secret."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from http.client import HTTPException
from urllib.parse import urlsplit
from urllib.request import urlopen

from stepwatch.database.events import Event
from stepwatch.errors import StepwatchError
from stepwatch.monitoring.messages.attempts import Attempts

_EVERY_S = 30  # so that even one which takes all of _TIMEOUT_S is in time for a minute's check
_FIRST_S = 5  # by when an output that cannot work has said so
_TIMEOUT_S = 20
_NO_ANSWER = "no answer"


def ping_url(source: str | bool) -> str:
    url = os.environ.get("STEPWATCH_PING", "") if isinstance(source, bool) else source
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound or "@" in parts.netloc:
        raise StepwatchError("give --ping an http:// or https:// URL, or set STEPWATCH_PING to one")
    return url


class Pinger:
    """Only the monitor's own loop starts a ping, so a monitor that hangs goes quiet too."""

    def __init__(self, url: str, is_well: Callable[["Pinger"], bool]) -> None:
        self._url, self._is_well = url, is_well
        self._due = time.monotonic() + _FIRST_S
        self._attempts = Attempts()
        self.problem: str | None = None

    def update(self, events: Sequence[Event]) -> None:
        if time.monotonic() >= self._due and self._is_well(self):
            self._due = time.monotonic() + _EVERY_S
            threading.Thread(target=self._ping, daemon=True).start()

    def close(self) -> None:
        """A monitor that has stopped is what the service is there to notice."""

    def _ping(self) -> None:
        if not (self._attempts.has_room() and self._attempts.ends_in_time(self._fetch, _TIMEOUT_S)):
            self._fail(_NO_ANSWER)

    def _fetch(self) -> None:
        try:
            urlopen(self._url, timeout=_TIMEOUT_S).close()
        except (OSError, HTTPException, ValueError) as error:
            reason = getattr(error, "reason", error)
            cause = _NO_ANSWER if isinstance(reason, TimeoutError) else type(reason).__name__
            self._fail(getattr(error, "code", None) or cause)
        else:
            self.problem = None

    def _fail(self, cause: object) -> None:
        host = urlsplit(self._url).hostname
        self.problem = f"cannot ping {host} ({cause}): check the URL and the network"
