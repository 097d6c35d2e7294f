"""A board's uptime as wall-clock time."""

import math
import time
from datetime import UTC, datetime

_MOST_DRIFT = 2e-4  # between two crystals


class BoardClock:
    """Frames are only ever late, so the one that seems earliest tells when the board started."""

    def __init__(self) -> None:
        self._boot = ""
        self._started = self._updated = 0.0  # on the monotonic clock

    def observe(self, boot: str, uptime_s: float, received: float) -> None:
        known = self._started + _MOST_DRIFT * (received - self._updated)
        self._started = min(received - uptime_s, known if boot == self._boot else math.inf)
        self._boot, self._updated = boot, received

    def wall_time(self, uptime_s: float) -> float:
        return time.time() - time.monotonic() + self._started + uptime_s


def iso_time(timestamp: float) -> str:
    moment = datetime.fromtimestamp(min(max(timestamp, 0), 2e11), UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
