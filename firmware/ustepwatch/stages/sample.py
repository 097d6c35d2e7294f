"""The readings from which a board with no profile measures its noise."""

from .._numbers import floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

WHOLE_SAMPLE = 500  # readings, for which the margins are
_LARGEST = 1e19  # of its readings, so that what they give is still a valid setting


class NoiseSample:
    """It is measured each time that `count` reaches `due`, which is 0 while none is being taken."""

    def __init__(self, first: int, whole: int) -> None:
        self.first, self.whole = first, whole  # readings
        self.end()

    def begin(self) -> None:
        self.readings: Any = self.readings or floats(self.whole)
        self.count, self.due = 0, self.first

    def end(self) -> None:
        self.readings = None
        self.count = self.due = 0

    def state(self, keep: "Any") -> None:
        self.due, self.count = keep(self.due, self.count)
        if self.due:
            keep(self.readings)
        else:
            self.end()

    def take(self, x: float) -> bool:
        """Tell whether it is due. While `count` is negative, readings are passed over."""
        self.readings[max(self.count, 0)] = max(-_LARGEST, min(_LARGEST, x))
        self.count += 1
        return self.count == self.due
