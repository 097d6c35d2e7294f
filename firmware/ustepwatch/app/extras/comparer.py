"""Compare channels with their companions, each time that a block of all of them has been read."""

from ..._numbers import LARGEST
from ..._wire import escape
from ...companions.clean_mean import NAN, CleanMean
from ...companions.comparison import Comparison, take_blocks
from ...detectors.detector import BaseDetector
from ...stages.change import is_move
from ..event import PAUSED, RESUMED, Event

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..board import Board
    from ..channel import Channel

_LONGEST_NAMES = 170  # escaped, so that an alarm's line stays within the longest


class Against(BaseDetector):
    """Stands for a comparison among its channel's detectors. Its alarms come by the Comparer."""

    kind = "against"
    settled = True
    fault = scale = None

    def __init__(self, against: "dict[str, Any]", detector: "Any") -> None:
        self.comparison, self.block = Comparison(against, detector), against["block"]
        self._missing, self.mean = against["missing"], CleanMean(against)
        self.t = 0

    def update(self, x: float) -> bool:
        self.t += 1
        if abs(x) < LARGEST and x not in self._missing:
            self.mean.take(x)
        return False

    def reset(self) -> None:
        self.t = 0
        self.mean.end()
        self.comparison.reset()

    def state(self, keep: "Any") -> None:
        self.comparison.state(keep)
        [self.t] = keep(self.t)

    def score(self) -> float:
        return self.comparison.detector.score() if self.comparison.detector else 0

    def set_time(self, seconds: float, rate_hz: float) -> None:
        if self.comparison.detector:
            self.comparison.detector.set_time(seconds, rate_hz / self.block)

    def resume(self) -> None:
        self.comparison.expectation.unsettle()
        if self.comparison.detector:
            self.comparison.detector.resume()

    def take_alarm(self) -> None:
        comparison = self.comparison
        self.change = max(self.t - comparison.lag * self.block, 0)
        self.shift, self.before, self.after = comparison.shift, comparison.before, comparison.after


class Comparer:
    def __init__(self, board: "Board", watched: "list[tuple[Channel, Any]]") -> None:
        self._board, self._watched = board, watched
        self._by_name = {channel.name: watch.detector.comparison for channel, watch in watched}
        self._block, self._filled = watched[0][1].detector.block, 0
        for channel, watch in watched:
            watch.detector.mean.end()
            watch.detector.comparison.meet(self._by_name)
            names = escape(", ".join(watch.detector.comparison.names))
            channel.companions = " channels=" + names if len(names) <= _LONGEST_NAMES else ""

    def is_news(self, channel: "Channel", detector: "BaseDetector") -> bool:
        """Take an alarm of another detector, which a comparison may have told already."""
        comparison = self._by_name.get(channel.name)
        if not (comparison and (is_move(detector.kind) or detector.kind == "stay")):
            return True
        lag = (detector.t - detector.change) // self._block + 1
        return comparison.blame.hears_plain(lag, detector.shift)

    def update(self) -> bool:
        """Call it after each sample. Return whether it raised an alarm."""
        self._filled += 1
        if self._filled < self._block:
            return False
        self._filled = 0
        return self._compare()

    def _compare(self) -> bool:
        board, comparisons, means = self._board, [], []
        for channel, watch in self._watched:
            mean = watch.detector.mean.end()
            means.append(NAN if channel.fault == "stuck" else mean)
            comparisons.append(watch.detector.comparison)
        were_paused = [comparison.is_paused for comparison in comparisons]
        alarms = take_blocks(comparisons, means)
        for place, (channel, watch) in enumerate(self._watched):
            if comparisons[place].is_paused != were_paused[place]:
                what, number = RESUMED if were_paused[place] else PAUSED, board.known.index(channel)
                board.queue.put(Event(what, number, 0, board.clock.seconds, board.clock.ms))
            if alarms[place]:
                watch.detector.take_alarm()
                board.tell_alarm(channel, watch)
        return True in alarms
