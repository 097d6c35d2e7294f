"""One sensor in the application: its source, its detectors and its health.

A source is a function that returns a reading, or one of the three words below, or raises.
"""

from .._numbers import LARGEST
from .._wire import escape

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from .watch import Watch

SAME_AGAIN = object()  # the last reading still holds, which is no sign of a stuck sensor
NO_READING = object()  # through no fault of the sensor, so its health stays as it was
DEAD = object()

_NAN = float("nan")
_GOOD_READS = 10  # in a row before a sensor counts as recovered, so a flaky one does not flood
_LONGEST_ERROR = 160  # escaped, so that its line stays within the longest


class Channel:
    spread: "float | None" = None  # of the latest block, where `value` is the mean of one
    missing: "Sequence[float]" = ()  # the sensor's error codes
    # As fields to append. The error is that of the latest failed read.
    unit = error = companions = ""

    def __init__(self, name: str, source: "Callable[[], Any]") -> None:
        self.name, self.label, self.source = name, escape(name), source
        self.watches: list[Watch] = []
        self.value = _NAN
        self.fault: str | None = None
        self._doubt = 0

    def sample(self) -> int:
        """Read the sensor, update `value` and `fault`, and return a bit for each alarm."""
        said, watches, alarms = self._read(), self.watches, 0
        for number in range(len(watches)):
            if said is SAME_AGAIN:
                watches[number].detector.note_repeat()
            alarms |= bool(watches[number].update(self.value)) << number
        if said is DEAD:
            self.fault = "dead"
        elif said is not NO_READING:
            fault = watches[0].detector.fault if watches else None
            self.fault = "unreadable" if self._doubt else fault
        return alarms

    def status(self, hour: float) -> str:
        """With the readings of an `hour`, it adds what it would see, which takes some work."""
        if type(self.value) is bool:
            self.unit = self.unit or " unit=on/off"
        words = "level channel=%s%s value=%.7g state=" % (self.label, self.unit, self.value)
        if self.fault:
            return words + self.fault + (self.error if self._doubt else "")
        if not self.watches:
            return words + "uncalibrated"
        first, score = self.watches[0].detector, 0
        state = "learning" if first.learning else "watching"
        for watch in self.watches:
            if not watch.is_leaving:
                score = max(score, watch.detector.score())
            if watch.detector.beyond:
                state = "beyond"
        if state == "learning":
            return words + state
        words += "%s score=%.2f" % (state, score)
        if (scale := first.scale) is not None:
            words += " scale=%.3g" % scale
        if hour and (sight := first.sight(hour)):
            words += " step=%.3g sure=%.3g low=%.7g high=%.7g" % sight
        return words

    def _read(self) -> "Any":
        """Set `value`, and return what the source said."""
        try:
            said = self.source()
            if said is NO_READING or said is DEAD:
                self.value = _NAN
            elif said is not SAME_AGAIN:
                # A large total would lose its last digits as a float.
                value = said if isinstance(said, int) and abs(said) < LARGEST else float(said)
                self.value = _NAN if value in self.missing else value
        except Exception as error:
            self.value, self._doubt = _NAN, _GOOD_READS
            self.error = " error=" + escape(repr(error)[:80])[:_LONGEST_ERROR]
            return None
        if self._doubt:
            self._doubt -= 1
        return said
