"""How a sensor reports, and so how long it may be silent."""

import math
from dataclasses import dataclass

from stepwatch.units import DAY_S

_STEADY_S = 3 * DAY_S  # for which one that may report only on change can rest
_LONGER = 4  # than its longest silence, and it is dead
_SLOWER = 60  # times its pace may become, as when a plug's load is switched off,
_SLOWEST_S = 5400  # down to an hourly heartbeat that is late
_LEAST_TIMEOUT_S = 60  # in which a device restarts
_FEW_MESSAGES = 10
_FEW_REPEATS = 5
_REGULAR = 2  # its longest silence over its mean one, if it reports by the clock
_ALIKE = 0.2  # the share by which two silences may differ, and how many may, if it has a clock
_AGAIN = 2  # times a silence that was taken for death, which the next may last
_PACED_BY = 16  # first messages. Later, a flurry may be the very trouble that is watched for
_BURST_S = 2  # within which a device sends each of its values in turn
_MINUTE_S = 60
_SLOWEST_MINUTES = 30  # between a learner's readings, so that it is ready in a day or two


@dataclass
class Habit:
    """Only time in which it could have been heard counts."""

    messages: int = 0
    repeats: int = 0  # of those, with an unchanged reading
    punctual: int = 0  # and of those, after a silence like the one before
    last_s: float = 0  # that one
    listened_s: float = 0
    longest_s: float = 0  # between two messages
    shortest_s: float = 0  # between two of the first, if that is known
    quiet_s: float = 0  # since the last
    overdue_s: float = 0  # the last silence, if that was taken for death
    heard: float = 0  # the last one's Unix time
    value: float | None = None  # its last reading
    unheard_s: float = 0  # in which that may have changed
    is_at_zero: bool = False
    is_on_off: bool = False  # it has only ever given 0 and 1

    def timeout_s(self, is_vouched: bool) -> float:
        """If its source `is_vouched` to tell when it goes, only a missed heartbeat is death."""
        has_heartbeat = self.repeats >= _FEW_REPEATS
        if not has_heartbeat and (is_vouched or self.is_on_off):
            return math.inf
        # One that reports mostly on change may rest all night, which only a whole day shows.
        has_clock = has_heartbeat or self.punctual >= (1 - _ALIKE) * self.messages
        is_known = self.is_regular() or (has_clock and self.listened_s >= DAY_S)
        if is_known and not self.is_at_zero:
            least_s = min(max(_SLOWER * self.longest_s, _LEAST_TIMEOUT_S), _SLOWEST_S)
        else:
            least_s = DAY_S if is_known and has_heartbeat else _STEADY_S
        return max(_LONGER * self.longest_s, least_s, _AGAIN * self.overdue_s)

    def is_regular(self) -> bool:
        is_even = self.longest_s * self.messages <= _REGULAR * self.listened_s
        return is_even and self.messages >= _FEW_MESSAGES

    def pace_hz(self) -> float | None:
        """Return the rate to learn at. Read faster, each of its reports would look like a step."""
        if self.messages <= 2 or not self.shortest_s or self.is_on_off:
            return None
        minutes = min(max(round(self.shortest_s / _MINUTE_S), 1), _SLOWEST_MINUTES)
        return 1 / (_MINUTE_S * minutes)

    def end_silence(self, was_dead: bool, may_be_cached: bool) -> None:
        """An outage teaches nothing, unless the next silence shows it to be a slower pace."""
        is_doubtful = may_be_cached and self.messages >= _FEW_MESSAGES and not self.overdue_s
        if self.messages and not was_dead:
            self.listened_s += self.quiet_s
            if self.messages < _PACED_BY and self.quiet_s > _BURST_S and not self.unheard_s:
                self.shortest_s = min(self.shortest_s or math.inf, self.quiet_s)
            if not (is_doubtful and self.quiet_s > _REGULAR * self.longest_s):
                self.longest_s = max(self.longest_s, self.quiet_s)
        self.punctual += abs(self.quiet_s - self.last_s) <= _ALIKE * self.last_s
        self.last_s = self.quiet_s
        self.overdue_s = self.quiet_s if was_dead else 0
        self.messages += 1
        self.quiet_s = 0

    def take(self, value: float) -> None:
        if not math.isnan(value):
            self.is_on_off = value in (0, 1) and (self.is_on_off or self.value is None)
        self.value, self.unheard_s, self.is_at_zero = value, 0, value == 0
