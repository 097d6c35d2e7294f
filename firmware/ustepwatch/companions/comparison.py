"""Watch what a channel does beyond what its companions suggest."""

from .averages import SLOWEST, Averages
from .blame import WORSE, Blame
from .expectation import Expectation
from .thaw import Thaw

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TOLD_GAP = 12  # blocks without a companion, after which the pause is told
_LASTING = 0.25  # of a change must still be there when it is told,
_LASTING_LATER = 0.5  # and of one that has waited
_OUTLAST = 0.375  # of a day, for which a change that keeps coming back must last


class Comparison:
    """After an alarm, `lag` is in blocks, `before` is what was expected and `after` the reading.

    One with no `detector` only shows whether its channel has moved.
    """

    def __init__(self, against: "dict[str, Any]", detector: "Any") -> None:
        self.names, self.detector = against["companions"], detector
        self.expectation = Expectation(against)
        self._excesses = Averages(against["day"])
        self.blame = Blame(self.expectation, self._excesses, against)
        self._thaw = Thaw()
        is_every_step = detector and against["settings"].get("sure_readings")
        self._outlast = 0 if is_every_step else _OUTLAST * against["day"]
        self._parts = self.expectation, self._excesses, self.blame, self._thaw
        self.reset()

    def reset(self) -> None:
        for part in self._parts + ((self.detector,) if self.detector else ()):
            part.reset()
        self.is_paused = self._is_stay = False
        self.lag = self._waited = 0  # the lag is 0 unless an alarm is being judged
        self._wary = 0  # blocks for which the last move is recent
        self.before = self.after = self.shift = self._from = self._move = self._last_move = 0.0

    def state(self, keep: "Any") -> None:
        for part in self._parts + ((self.detector,) if self.detector else ()):
            part.state(keep)
        self.is_paused, self._is_stay = keep(self.is_paused, self._is_stay)
        self.lag, self._waited, self._wary = keep(self.lag, self._waited, self._wary)
        self._from, self._move, self._last_move = keep(self._from, self._move, self._last_move)

    def meet(self, others: "dict[str, Comparison]") -> None:
        found = [others.get(name) for name in self.names]
        self.expectation.companions = [one and one.expectation for one in found]
        self.blame.companions = [one and one.blame for one in found]

    def compare(self) -> None:
        expectation, detector = self.expectation, self.detector
        expectation.compare()
        self.blame.count_block()
        excess = expectation.excess
        if excess == excess:
            self._excesses.take(excess)
        if not detector:
            return
        if excess == excess:
            self._thaw.take(excess, expectation.longest_still())
        self._wary -= self._wary > 0
        if not self._waited:
            self.lag = 0
        if detector.update(excess) and not self.lag:
            self.lag, self._is_stay = max(detector.t - detector.change, 1), detector.kind == "stay"
            self._from, self._move = detector.before, detector.shift

    def conclude(self) -> bool:
        """Tell whether this channel has an alarm. Call it once all have been compared."""
        expectation = self.expectation
        if not self.detector:
            return False
        is_compared = expectation.excess == expectation.excess
        if expectation.longest_gap() >= _TOLD_GAP:
            self.is_paused |= not expectation.gap  # its own fault has been told
            self._waited = 0
        elif self.lag and (not is_compared or self.blame.may_be_frozen(self.lag, self._move)):
            # A sensor that has frozen will be told as stuck, and one that is only calm will stir.
            self.lag, self._waited = self.lag + 1, self._waited + 1
            self.is_paused |= (
                is_compared and expectation.longest_still() >= _TOLD_GAP <= self._waited
            )
        elif 0 < self.lag < self._outlast and self._has_come_again():
            self.lag, self._waited = self.lag + 1, self._waited + 1
        elif is_compared:
            is_news = bool(self.lag) and self._is_news()
            self.is_paused, self._waited = False, 0
            return is_news and self._raise()
        return False

    def _has_come_again(self) -> bool:
        """As the sun does on one sensor, in a season that the recording did not have."""
        return self._wary > 0 and 0 < self._move / self._last_move < WORSE

    def _is_news(self) -> bool:
        if self._thaw.explains(self.lag, self._move):
            return False
        if not self.blame.is_own(self.lag, self._move, self._is_stay):
            return False
        self._wary, self._last_move = round(self._excesses.lengths[SLOWEST]), self._move
        now = self._excesses.values[max(self._excesses.place_for(self.lag) - 1, 0)]
        return (now - self._from) / self._move >= (_LASTING_LATER if self._waited else _LASTING)

    def _raise(self) -> bool:
        expectation = self.expectation
        self.shift = self._move * expectation.scale
        self.after = expectation.readings.values[0]
        self.before = expectation.expected
        self.blame.note_told(self.shift, True)
        return True


def take_blocks(comparisons: "list[Comparison]", means: "list[float]") -> "list[bool]":
    """Give each its channel's next block, and return which have an alarm."""
    for comparison, mean in zip(comparisons, means):
        comparison.expectation.take(mean)
    for comparison in comparisons:
        comparison.compare()
    return [comparison.conclude() for comparison in comparisons]
