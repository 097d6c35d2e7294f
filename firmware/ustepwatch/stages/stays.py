"""How high and how low the reading has just stayed, for each length of time.

A length is four parts. The least and the greatest of every pair of parts make a part of the next
length, so it needs no history.
"""

from .._numbers import INFINITY, floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A level on the side BELOW has its sign turned, so that further out is always larger.
ABOVE = 0
BELOW = 1
PARTS = 4
_TAILS = 2 * PARTS  # each length has a ring of parts for each side, and then of their later halves
_ROW = 2 * _TAILS
_MOST_COUNT = 1 << 24  # blocks, at which their count wraps


class Stays:
    """Times are in the range's blocks."""

    def __init__(self, lengths: int) -> None:
        self._parts = floats(_ROW * lengths)
        self._waits = bytearray(lengths)  # parts, until a length's are all fresh

    def reset(self) -> None:
        self._count = 0
        self.mute(INFINITY)

    def state(self, keep: "Any") -> None:
        keep(self._parts)
        self._waits = bytearray(keep(*self._waits))
        [self._count] = keep(self._count)

    def mute(self, gap: float) -> None:
        """Only lengths whose parts are longer than a gap look across it."""
        for length in range(len(self._waits)):
            if 1 << length <= gap:
                self._waits[length] = PARTS

    def take(self, level: float) -> int:
        """Return how many lengths have a new part. As in a binary counter, every second carries."""
        self._count = (self._count + 1) % _MOST_COUNT
        self._parts[self._count % PARTS] = level
        self._parts[PARTS + self._count % PARTS] = -level
        length = 0
        while True:
            if self._waits[length]:
                self._waits[length] -= 1
            if self._count >> length & 1 or length + 1 == len(self._waits):
                return length + 1
            self._carry(_ROW * length, self._count >> length)
            self._carry(_ROW * length + PARTS, self._count >> length)
            length += 1

    def level(self, length: int, side: int) -> float:
        """Return the level that it has stayed past, or minus infinity while that is not known."""
        if self._waits[length]:
            return -INFINITY
        parts, at = self._parts, _ROW * length + PARTS * side
        least = parts[at]  # comparing takes half the time that calling `min` does
        if parts[at + 1] < least:
            least = parts[at + 1]
        if parts[at + 2] < least:
            least = parts[at + 2]
        return parts[at + 3] if parts[at + 3] < least else least

    def level_at_best(self, length: int, side: int) -> float:
        """Return a bound on that level, had the parts begun at any other moment.

        A timer's run meets them alike each day, until a restart or a change of the clocks.
        Wherever four parts begin, they hold seven of these halves.
        """
        if self._waits[length] or not length:
            return self.level(length, side)
        return self._at_best(_ROW * length + PARTS * side, self._count >> length)

    def inner_level(self, length: int, side: int) -> float:
        """Return that of the last part but one, which `level_at_best` never passes."""
        return self._parts[_ROW * length + PARTS * side + ((self._count >> length) - 1) % PARTS]

    def _at_best(self, ring: int, count: int) -> float:
        parts = self._parts
        best = min(parts[(2 * count - 1) % PARTS + ring - _ROW], parts[(count - 3) % PARTS + ring])
        late = min(parts[(count - 3) % PARTS + ring + _TAILS], parts[count % PARTS + ring])
        best = min(parts[ring + (count - 2) % PARTS], max(best, late))
        return min(parts[ring + (count - 1) % PARTS], best)

    def _carry(self, ring: int, count: int) -> None:
        parts = self._parts
        early, late = parts[ring + (count - 1) % PARTS], parts[ring + count % PARTS]
        ring += _ROW + count // 2 % PARTS
        parts[ring] = early if early < late else late
        parts[ring + _TAILS] = late
