"""Something that the board has to tell the host."""

from .._wire import EVENTS, FAULTS, KINDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .channel import Channel

# Their places in EVENTS.
ALARM = 0
FAULT = 1
RECOVERED = 2
SETTLED = 3
CLEARED = 4
PAUSED = 5
RESUMED = 6

WHILE_OFF = 128  # added to an alarm's kind


class Event:
    """`channel` is its number, and `detail` the place of its fault in FAULTS or kind in KINDS.

    An alarm has a `lag`: the readings since its change. Its ending has its number in `alarm`.
    Their record has one place for the two. A limit's alarm has its reading in `after`, and so its
    limit in `value`.
    """

    def __init__(
        self,
        what: int,
        channel: int,
        detail: int,
        seconds: int = 0,
        ms: int = 0,
        lag_or_alarm: int = 0,
        shift: float = 0,
        value: float = 0,
        before: float = 0,
        after: float = 0,
    ) -> None:
        self.what, self.channel, self.detail = what, channel, detail
        self.seconds, self.ms = seconds, ms  # of uptime
        self.lag = self.alarm = lag_or_alarm
        self.shift, self.value = shift, value
        self.before, self.after = before, after

    def values(self) -> "tuple[Any, ...]":
        """Return the constructor's arguments. Their order is a stored format."""
        head = self.what, self.channel, self.detail, self.seconds, self.ms
        lag_or_alarm = self.lag if self.what == ALARM else self.alarm
        return head + (lag_or_alarm, self.shift, self.value, self.before, self.after)

    def words(self, channel: "Channel", rate_hz: float) -> str:
        what, detail = self.what, self.detail
        words = "%s channel=%s at=%d.%03d" % (EVENTS[what], channel.label, self.seconds, self.ms)
        if what == RECOVERED:
            return words
        if what >= PAUSED or (what == ALARM and KINDS[detail % WHILE_OFF] == "against"):
            words += channel.companions
        if what >= PAUSED:
            return words
        if what == FAULT:
            error = channel.error if FAULTS[detail] == "unreadable" else ""
            return "%s fault=%s%s" % (words, FAULTS[detail], error)
        words += " kind=" + KINDS[detail % WHILE_OFF]
        if what == CLEARED:
            return words
        words += " before=%.7g after=%.7g" % (self.before, self.after)
        if what == SETTLED:
            return "%s alarm=%d" % (words, self.alarm)
        ago_s = (self.lag - 1) / rate_hz
        value = self.value
        if KINDS[detail % WHILE_OFF] == "limit":
            words, value = "%s limit=%.7g" % (words, value), self.after
        words += " shift=%.5g value=%.7g ago=%.3f" % (self.shift, value, ago_s)
        return words + (" while_off=1" if detail & WHILE_OFF else "")
