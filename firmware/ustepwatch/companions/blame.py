"""Which sensor moved? When one does, the comparison of each that leans on it moves too.

The likeliest is the one whose own comparison has moved furthest, for what is usual with it. Those
of twins move alike, so there it is the one whose reading has.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .averages import Averages
    from .expectation import Expectation

_NEVER = 1 << 20  # blocks ago
_SAME_LAGS = 3  # times a change's lag, within which another alarm may be for the same change
_SAME_BLOCKS = 4  # more, since two detectors differ by that much on the quickest
WORSE = 3  # times a change that has been told is news again
_EXPLAINED = 0.3  # of a move, at least, by a companion that is a suspect
_NOTABLE = 1.5  # times its usual moves. Under that a suspect would not tell, so none would
_CLEAR = 3  # times its usual moves, which no companion's creep brings about
_CREEP = 3  # the place of the move over hours
_CREEP_LAGS = 5  # times that move's lag, so that a creep is remembered for about a week
_ALIKE = 0.8  # of another's evidence is a tie


class Blame:
    """Moves are in the scale of the comparison, and shifts in the sensor's units."""

    def __init__(
        self, expectation: "Expectation", excesses: "Averages", against: "dict[str, Any]"
    ) -> None:
        self.expectation, self.excesses = expectation, excesses
        self._usual, self._usual_alone = against["moves"], against["moves_alone"]
        self.calm = against["calm"]
        self.companions: list[Any] = []  # their Blames

    def reset(self) -> None:
        self._told_ago = self._excused_ago = _NEVER
        self._told, self._was_compared = 0.0, False

    def state(self, keep: "Any") -> None:
        self._told_ago, self._excused_ago = keep(self._told_ago, self._excused_ago)
        self._told, self._was_compared = keep(self._told, self._was_compared)

    def count_block(self) -> None:
        self._told_ago = min(self._told_ago + 1, _NEVER)
        self._excused_ago = min(self._excused_ago + 1, _NEVER)

    def note_told(self, shift: float, was_compared: bool) -> None:
        self._told_ago, self._told, self._was_compared = 0, shift, was_compared

    def hears_plain(self, lag: int, shift: float) -> bool:
        """Take an alarm of the channel's plain level, and tell whether it is news."""
        if self._was_compared and self._is_repeat(lag, shift):
            return False
        self.note_told(shift, False)
        return True

    def is_own(self, lag: int, move: float, is_stay: bool) -> bool:
        """Tell whether a move of its comparison is news of this channel."""
        if self._is_repeat(lag, move * self.expectation.scale):
            return False
        place, way = self.excesses.place_for(lag), 1 if move > 0 else -1
        if way * self.evidence(place) < _CLEAR and self._follows_a_creep(way):
            return False
        for other, its_way in self._suspects(lag, way, is_stay):
            if other.has_told(lag, its_way) or (
                not other.is_excused(lag) and self._is_outdone(other, place, way, its_way, is_stay)
            ):
                self._excused_ago = 0  # so that the two cannot each leave it to the other
                return False
        return True

    def may_be_frozen(self, lag: int, move: float) -> bool:
        """Tell whether a sensor that could be to blame has not stirred since this began."""
        place, way = self.excesses.place_for(lag), 1 if move > 0 else -1
        least = max(lag // 3, 1)
        for other, its_way in self._suspects(lag, way, False):
            is_likely = its_way * other.evidence(place) > _ALIKE * way * self.evidence(place)
            if is_likely and other.expectation.still >= least:
                return True
        return self.expectation.still >= least or any(
            other.expectation.still > max(least, other.calm) for other in self.companions
        )

    def has_told(self, lag: int, way: float) -> bool:
        return self._told * way > 0 and self._told_ago <= _SAME_LAGS * lag + _SAME_BLOCKS

    def is_excused(self, lag: int) -> bool:
        return self._excused_ago <= _SAME_LAGS * lag + _SAME_BLOCKS

    def evidence(self, place: int, is_stay: bool = False) -> float:
        return self.excesses.move(place, is_stay) / self._usual[place]

    def evidence_alone(self, place: int, is_stay: bool) -> float:
        return self.expectation.readings.move(place, is_stay) / self._usual_alone[place]

    def _is_repeat(self, lag: int, shift: float) -> bool:
        return self.has_told(lag, shift) and abs(shift) <= WORSE * abs(self._told)

    def _follows_a_creep(self, way: int) -> bool:
        """Tell whether a companion's change, which has been told, is still pushing it this way."""
        lag = round(self.excesses.lengths[_CREEP + 1])
        own = max(way * self.evidence(_CREEP), _ALIKE * _NOTABLE)
        return any(
            other.has_told(_CREEP_LAGS * lag, its_way)
            and _ALIKE * its_way * other.evidence(_CREEP) > own
            for other, its_way in self._suspects(lag, way, False)
        )

    def _suspects(self, lag: int, way: int, is_stay: bool) -> "list[tuple[Blame, int]]":
        """Return the companions whose own moves would show here like this, and their ways."""
        place, expectation, found = self.excesses.place_for(lag), self.expectation, []
        own = abs(self.excesses.move(place, is_stay)) * expectation.scale
        for number, other in enumerate(self.companions):
            theirs = other.excesses.move(place, is_stay) * other.expectation.scale
            if other.expectation.excess != other.expectation.excess:  # its comparison has paused
                theirs = other.expectation.readings.move(place, is_stay)
            if -way * expectation.weight(number, lag) * theirs > _EXPLAINED * own:
                found.append((other, 1 if theirs > 0 else -1))
        return found

    def _is_outdone(
        self, other: "Blame", place: int, way: int, its_way: int, is_stay: bool
    ) -> bool:
        own, theirs = way * self.evidence(place, is_stay), its_way * other.evidence(place, is_stay)
        is_paused = other.expectation.excess != other.expectation.excess
        if is_paused or min(own, theirs) > _ALIKE * max(own, theirs):
            if theirs < _NOTABLE and not is_paused:
                return False
            own = way * self.evidence_alone(place, is_stay)
            theirs = its_way * other.evidence_alone(place, is_stay)
        return theirs > own
