"""One sensor in the application: its read function, its detector and its health."""

from .._wire import escape

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_GOOD_READS = 10  # in a row before a sensor counts as recovered, so a flaky one does not flood
_LONGEST_NAME = 40


class Channel:
    def __init__(self, name: str, read: "Callable[[], float]", detector: "Any") -> None:
        if not (
            isinstance(name, str) and 0 < len(name.encode()) <= _LONGEST_NAME and callable(read)
        ):
            raise ValueError("a channel is a name of up to 40 bytes and a function: %r" % (name,))
        self.name = name
        self.label = escape(name)
        self.detector = detector
        self.value = float("nan")
        self.fault: str | None = None
        self.settling: list[Any] = []  # the `settled` event to come, while its level still moves
        self._read = read
        self._doubt = 0
        self._error = ""

    def sample(self) -> bool:
        """Read the sensor, update `value` and `fault`, and return True on an alarm."""
        try:
            self.value = float(self._read())
            if self._doubt:
                self._doubt -= 1
        except Exception as error:
            self.value = float("nan")
            self._doubt = _GOOD_READS
            self._error = repr(error)[:40]
        detector = self.detector
        alarm = detector is not None and detector.update(self.value)
        self.fault = "unreadable" if self._doubt else getattr(detector, "fault", None)
        return alarm

    def status(self) -> str:
        detector = self.detector
        words = "level channel=%s value=%.7g state=" % (self.label, self.value)
        if self.fault:
            return words + self.fault + (" error=" + escape(self._error) if self._doubt else "")
        if detector is None:
            return words + "uncalibrated"
        if getattr(detector, "learning", False):
            return words + "learning"
        scale = " scale=%.3g" % detector.scale if hasattr(detector, "scale") else ""
        return words + "watching score=%.2f" % detector.score() + scale
