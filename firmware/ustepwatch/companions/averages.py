"""Moving averages of several lengths, which remember the past in a few numbers."""

from .._numbers import floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# As shares of a day: the latest block, 10 and 40 minutes, 3 and 11 hours, and 2 and 7 days.
SHARES = (0, 1 / 144, 1 / 36, 1 / 9, 4 / 9, 16 / 9, 64 / 9)
MOVES = 5  # each from an average to the one two places shorter
SLOWEST = 6
WEIGHED = (0, 3, 4)  # the places that a companion may have weights for


class Averages:
    """`day` is in blocks. After a recording of under a week, it is a seventh of that."""

    def __init__(self, day: float) -> None:
        self.values, self.lengths = floats(len(SHARES)), floats(len(SHARES))
        for place in range(len(SHARES)):  # where a day has few blocks, they must still differ
            self.lengths[place] = max(SHARES[place] * day, 1 << max(place - 1, 0))
        self.reset()

    def reset(self) -> None:
        self._count = 0
        for place in range(len(SHARES)):
            self.values[place] = 0

    def state(self, keep: "Any") -> None:
        keep(self.values)
        [self._count] = keep(self._count)

    def take(self, x: float) -> None:
        """Each is a plain mean until it has had its length of blocks."""
        values, lengths = self.values, self.lengths
        self._count = count = self._count + (self._count < lengths[SLOWEST])
        values[0] = x
        for place in range(1, len(SHARES)):
            length = lengths[place]
            values[place] += (x - values[place]) / (length if length < count else count)

    def place_for(self, lag: int) -> int:
        """Return the longest of the moves that has caught up with a change `lag` blocks ago."""
        place = 0
        while place + 1 < MOVES and 2 * self.lengths[place + 1] <= lag:
            place += 1
        return place

    def move(self, place: int, is_stay: bool = False) -> float:
        """A stay may have begun long before it was told."""
        return self.values[place] - self.values[SLOWEST if is_stay else place + 2]
