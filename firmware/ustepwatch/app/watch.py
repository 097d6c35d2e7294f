"""One detector on one channel, and the events that its alarms make."""

from .._wire import KINDS
from .event import ALARM, CLEARED, SETTLED, WHILE_OFF, Event

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..detectors.detector import BaseDetector
    from .clock import Clock
    from .queue import Queue

_MOST_LAG = 0x3FFFFFFF  # the largest small int
_MOST_VALUE = 1e38  # that single precision holds


class Watch:
    is_leaving = False  # a new setup has replaced it

    def __init__(self, detector: "BaseDetector", key: "int | None") -> None:
        self.detector = self.given = detector  # they differ where a user's own is adapted
        self.key = key  # the same from one setup to the next, while it and its sensor are
        self.ending: Event | None = None  # the event that will end its latest alarm
        self.resumed_t = 0  # its `t` when it was restored, until its first alarm

    def update(self, x: float) -> bool:
        return self.detector.update(x)

    def report_ending(self, queue: "Queue", clock: "Clock", is_cut_short: bool) -> None:
        """End its latest alarm if that is over, or if the next has come."""
        detector, ending = self.detector, self.ending
        if not ending:
            return
        if not is_cut_short:
            ending.after = detector.after
            if detector.beyond or not detector.settled:
                return
        self.ending = None
        if ending.what == CLEARED:  # `settled` has its alarm's time
            if is_cut_short:  # a leak has grown, and is not over
                return
            ending.seconds, ending.ms = clock.seconds, clock.ms
        queue.put(ending)

    def report_alarm(self, queue: "Queue", clock: "Clock", channel: int, value: float) -> None:
        detector = self.detector
        event = Event(ALARM, channel, KINDS.index(detector.kind), clock.seconds, clock.ms)
        event.lag = min(detector.t - detector.change, _MOST_LAG)
        # A change's place is known to about a quarter of its lag.
        if 0 < self.resumed_t >= detector.change - event.lag // 4 - 1:
            event.detail += WHILE_OFF
        self.resumed_t = 0
        event.shift, event.value = detector.shift, max(-_MOST_VALUE, min(_MOST_VALUE, value))
        if detector.is_limit and detector.kind == "limit":
            event.value = detector.limit  # type: ignore[attr-defined]
        event.before, event.after = detector.before, detector.after
        queue.put(event)
        if detector.is_limit or not detector.settled:
            event.what, event.alarm = CLEARED if detector.is_limit else SETTLED, queue.last
            self.ending = event
