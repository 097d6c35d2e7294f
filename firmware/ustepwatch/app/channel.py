"""One sensor in the application: its read function, its detectors and its health."""

from .._wire import LONGEST_NAME, LONGEST_UNIT, escape, field

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

_GOOD_READS = 10  # in a row before a sensor counts as recovered, so a flaky one does not flood
_LONGEST_ERROR = 160  # escaped, so that its line stays within the longest


class Channel:
    spread: "float | None" = None  # of the latest block, where `value` is the mean of one
    missing: "Sequence[float]" = ()  # the sensor's error codes

    def __init__(self, name: str, read: "Callable[[], float]", detector: "Any", unit: str) -> None:
        if not (
            isinstance(name, str) and 0 < len(name.encode()) <= LONGEST_NAME and callable(read)
        ):
            raise ValueError("a channel is a name of up to 40 bytes and a function: %r" % (name,))
        self.name = name
        self.label = escape(name)
        self.unit = field("unit", unit, LONGEST_UNIT)
        is_several = isinstance(detector, (list, tuple))
        self.detectors: list[Any] = list(detector) if is_several else [detector] if detector else []
        self.value = float("nan")
        self.fault: str | None = None
        # For each detector, the event that will end its latest alarm, if one is to come.
        self.endings: list[Any] = [None] * len(self.detectors)
        self.read = read
        self._doubt = 0
        self.error = ""  # the latest failed read, as a field to append

    def sample(self) -> int:
        """Read the sensor, update `value` and `fault`, and return a bit for each alarm."""
        try:
            value = self.read()
            # A large total would lose its last digits as a float.
            self.value = value if isinstance(value, int) and abs(value) < 1e30 else float(value)
            if self.missing and self.value in self.missing:
                self.value = float("nan")
            if self._doubt:
                self._doubt -= 1
        except Exception as error:
            self.value = float("nan")
            self._doubt = _GOOD_READS
            self.error = " error=" + escape(repr(error)[:80])[:_LONGEST_ERROR]
        alarms = 0
        detectors = self.detectors
        for number in range(len(detectors)):
            alarms |= bool(detectors[number].update(self.value)) << number
        self.fault = getattr(detectors[0], "fault", None) if detectors else None
        if self._doubt:
            self.fault = "unreadable"
        return alarms

    def status(self, hour: float) -> str:
        """With the readings of an `hour`, it adds what it would see, which takes some work."""
        words = "level channel=%s%s value=%.7g state=" % (self.label, self.unit, self.value)
        if self.fault:
            return words + self.fault + (self.error if self._doubt else "")
        if not self.detectors:
            return words + "uncalibrated"
        first = self.detectors[0]
        state = "learning" if getattr(first, "learning", False) else "watching"
        score = 0
        for detector in self.detectors:
            score = max(score, detector.score())
            if getattr(detector, "beyond", False):
                state = "beyond"
        if state == "learning":
            return words + state
        words += "%s score=%.2f" % (state, score)
        if (scale := getattr(first, "scale", None)) is not None:
            words += " scale=%.3g" % scale
        if hour and hasattr(first, "sight"):
            words += " step=%.3g sure=%.3g low=%.7g high=%.7g" % first.sight(hour)
        return words
