"""A channel's blocks, and what its companions suggest that they should be."""

from .averages import WEIGHED, Averages
from .clean_mean import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONG = 1 << 20  # blocks, at which counts stop
_HARMLESS = 16  # a gap of one part in so many of an average leaves it fit for use


class Expectation:
    """`excess` is the reading less what is `expected`, in `scale`s. It is NaN while unknown.

    With a `floor`, as for solar panels, it is a share of the larger of the two, and unknown while
    that is under the floor. A panel that gives half is then one step, not one at every dawn.
    """

    def __init__(self, against: "dict[str, Any]") -> None:
        self.weights, self._offset = against["weights"], against["offset"]
        self._floor, self._rests = against["floor"], against["rests"]
        self.readings = Averages(against["day"])
        self._settling = round(self.readings.lengths[WEIGHED[-1]])
        self.companions: list[Any] = []  # their Expectations, and None for one that is gone
        self.reset()

    def reset(self) -> None:
        self.readings.reset()
        self.excess = self.expected = NAN
        self.scale = 1.0
        self.gap = self.still = 0  # blocks: without a reading, and with the same one
        self.unsettled = self._settling  # blocks, until its averages are what they would have been

    def state(self, keep: "Any") -> None:
        self.readings.state(keep)
        self.gap, self.still, self.unsettled = keep(self.gap, self.still, self.unsettled)

    def unsettle(self) -> None:
        self.unsettled = self._settling
        self.readings.reset()

    def take(self, mean: float) -> None:
        """Every companion takes its block before any is compared."""
        if mean != mean:
            self.gap = min(self.gap + 1, _LONG)
            self.unsettled = min(self.unsettled + 1, self._settling)
            return
        is_same = mean == self.readings.values[0] and mean not in self._rests
        self.still = min(self.still + 1, _LONG) if is_same else 0
        if self.gap >= self._settling:
            self.unsettle()
        self.gap, self.unsettled = 0, max(self.unsettled - 1, 0)
        self.readings.take(mean)

    def compare(self) -> None:
        self.expected = expected = self._suggested()
        reading = NAN if self.gap else self.readings.values[0]
        self.excess = reading - expected
        if self._floor and self.excess == self.excess:
            self.scale = max(reading, expected, self._floor)
            self.excess = self.excess / self.scale if self.scale > self._floor else NAN

    def longest_gap(self) -> int:
        """Return that of its companions."""
        return max(one.gap if one else _LONG for one in self.companions)

    def longest_still(self) -> int:
        """Return its own, or that of its companions."""
        return max(self.still, max(one.still for one in self.companions))

    def weight(self, number: int, lag: int) -> float:
        """Return how much of a companion's step is expected here, `lag` blocks later."""
        lengths = [self.readings.lengths[place] for place in WEIGHED]
        return sum(w * min(lag / length, 1) for w, length in zip(self.weights[number], lengths))

    def _suggested(self) -> float:
        expected = self._offset
        for companion, weights in zip(self.companions, self.weights):
            if companion is None or companion.gap:
                return NAN
            if len(weights) > 1 and _HARMLESS * companion.unsettled > self._settling:
                return NAN
            for weight, place in zip(weights, WEIGHED):
                expected += weight * companion.readings.values[place]
        return expected
