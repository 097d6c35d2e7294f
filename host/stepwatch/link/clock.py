"""A board's uptime as the computer's time."""

from datetime import UTC, datetime

MOST_DRIFT = 0.02  # some boards run on an RC clock
SLACK_S = 10  # by when any buffered frames have passed
_BASELINE_S = 600  # over which its speed can be told


class BoardClock:
    """Frames are only ever late, so the one that seems earliest tells how the clocks stand."""

    def __init__(self) -> None:
        self._boot = ""
        self._started = self._first_heard = 0.0
        self._uptime_s = self._slowness = 0.0
        self._first = 0.0, 0.0  # an early uptime, and _started as it was then

    def observe(self, boot: str, uptime_s: float, received: float) -> None:
        started, drift = received - uptime_s, MOST_DRIFT * max(0, uptime_s - self._uptime_s)
        # No drift explains a leap, such as a virtual machine makes when it has been paused.
        if boot != self._boot or started < self._started - drift - SLACK_S:
            self._started, self._first_heard, self._slowness = started, received, 0
        self._started = min(started, self._started + drift)
        if received - self._first_heard < SLACK_S:
            self._first = uptime_s, self._started
        elif (baseline := uptime_s - self._first[0]) > _BASELINE_S:
            slowness = (self._started - self._first[1]) / baseline
            self._slowness = min(max(slowness, -MOST_DRIFT), MOST_DRIFT)
        self._boot, self._uptime_s = boot, uptime_s

    def moment(self, uptime_s: float) -> float:
        """Return when that was, on the clock by which frames were received."""
        return self._started + uptime_s - self._slowness * (self._uptime_s - uptime_s)


def iso_time(timestamp: float) -> str:
    moment = datetime.fromtimestamp(min(max(timestamp, 0), 2e11), UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
