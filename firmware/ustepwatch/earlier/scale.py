"""Go on learning how far sums of 1, 2, 4, ... readings ordinarily stray.

Each length has a typical peak of a period, which is a day once the board is three days old. Its
limit is a margin above that, and never under the profile's.
"""

from math import exp, log, sqrt

from .._numbers import floats
from .periods import margin, octaves_learnt, period_readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .sure_limits import SureLimits

_AVERAGED = 10  # periods
_REACH = 0.3  # a peak counts for no more than this far from the typical one, as a logarithm
_RARE = 0.25  # of recent days may have alarms that are taken for real events, and not learnt from
_STORM = 16  # alarms in a short period count as a day of them


class Scale:
    # Defaults that live on the class, where they cost a detector no heap.
    _follows_day = False
    _threshold = 0

    def __init__(self, settings: "dict[str, Any]", limits: "SureLimits") -> None:
        self._limits = limits
        self._longest, self._arl = settings["learn_readings"], settings["arl"]
        if settings["day_readings"]:
            self._follows_day = True
        self._experience = settings["experience"]
        self._octaves = octaves = octaves_learnt(len(settings["noise"]), self._longest)
        if not settings["peaks"]:  # the noise counts as Gaussian until it proves worse
            self._threshold = settings["threshold"]
        # For each length: the peak of this period, the typical peak, half a sum, the first peak.
        self._table = floats(4 * octaves)
        for octave, peak in enumerate(settings["peaks"][:octaves]):
            self._table[3 * octaves + octave] = peak * (1 << octave)

    def reset(self) -> None:
        table, octaves = self._table, self._octaves
        self._age = self._experience
        self._count = self._alarms = self._last = self._calm = 0
        self._busy = 0.0  # the share of recent days that had alarms
        for octave in range(octaves):
            table[octave] = table[2 * octaves + octave] = 0
            table[octaves + octave] = (
                0.85 * self._gaussian(octave) if self._threshold else table[3 * octaves + octave]
            )
        self._apply()
        self._start = 1.0
        self._start = self.growth()

    def state(self, keep: "Any") -> None:
        keep(self._table)
        self._age, self._count = keep(self._age, self._count)
        self._alarms, self._busy = keep(self._alarms, self._busy)
        self._last, self._calm = keep(self._last, self._calm)
        self._apply()

    def growth(self) -> float:
        """Return the limits as a multiple of those that it started with."""
        logs = 0.0
        for octave in range(self._octaves):
            logs += log(self._limits.values[octave] / self._limits.floors[octave])
        return exp(logs / self._octaves) / self._start

    def take(self, x: float) -> bool:
        """Take what the detector is about to get, less its mean. Tell whether the limits moved."""
        count = self._count + 1
        if count > self._length:
            self._learn()
            self.take(x)
            return True
        self._count = count
        last, self._last = self._last, x
        if abs(x) > self._calm or abs(last) > self._calm:
            self._note_pair(last, x)
        if count & 1:
            return False
        # Sums overlap by half. As in a binary counter, every second one is carried up.
        x += last
        table = self._table
        octave, half = 1, 2 * self._octaves
        count = 2 * count | -1 << self._octaves - 1
        while not count >> octave & 1:
            octave += 1
            x, table[half + octave] = x + table[half + octave], x
            if abs(x) > table[octave]:
                table[octave] = abs(x)
        return False

    def note_alarm(self) -> None:
        self._alarms += 1

    def _note_pair(self, last: float, x: float) -> None:
        """No reading within `_calm` makes a peak, nor do two of them together."""
        table = self._table
        table[0] = max(table[0], abs(x))
        if self._octaves > 1:
            table[1] = max(table[1], abs(x + last))
        self._calm = min(table[0], table[1] / 2)

    def _learn(self) -> None:
        if self._busy - _RARE > -0.001 or not self._alarms:
            self._age = min(self._age + self._length, _AVERAGED * self._longest)
            for octave in range(self._octaves):
                self._follow_peak(octave, self._length / self._age)
        days = max(min(self._alarms / _STORM, 1), self._length / self._longest)
        self._busy += ((1 if self._alarms else 0) - self._busy) * days * _RARE
        for octave in range(self._octaves):
            self._table[octave] = self._table[2 * self._octaves + octave] = 0
        self._count = self._alarms = self._last = self._calm = 0
        self._apply()

    def _follow_peak(self, octave: int, gain: float) -> None:
        typical = self._table[self._octaves + octave]
        peak = min(self._table[octave], self._limits.values[octave])  # or it was an alarm
        typical *= self._pull(peak / typical, gain)
        typical = max(self._limits.floors[octave] / self._margin(), typical)
        self._table[self._octaves + octave] = typical

    def _pull(self, ratio: float, gain: float) -> float:
        """Return the factor by which a peak of `ratio` times the typical one moves that."""
        reach = _REACH * _AVERAGED * gain
        error = log(max(exp(-reach), ratio))
        error = min((max(self._busy - _RARE, 0) * 6 + 1) * reach, error)
        # Up twice as fast as down, so that a calm spell leaves it cautious.
        return exp(min(2 * gain if error > 0 else gain, 1) * error)

    def _margin(self) -> float:
        return margin(self._arl, self._age, self._longest, self._follows_day)

    def _gaussian(self, octave: int) -> float:
        """Return a peak that the profile's noise would seldom pass in a period."""
        sums = max(2, period_readings(self._age, self._longest) >> octave)
        return self._limits.floors[octave] * sqrt(2 * log(2 * sums)) / self._threshold

    def _apply(self) -> None:
        self._length = period_readings(self._age, self._longest)
        growth = 1
        for octave in range(len(self._limits.floors)):
            if octave < self._octaves:  # longer sums grow as the longest that is learnt
                growth = max(self._growth_of(octave), 1)
            self._limits.values[octave] = self._limits.floors[octave] * growth
        self._limits.put_in_order()

    def _growth_of(self, octave: int) -> float:
        typical = self._table[self._octaves + octave]
        growth = self._margin() * typical / self._limits.floors[octave]
        if not self._threshold:
            return growth
        # The further it outgrows a Gaussian, the more of the margin.
        return min(min(typical / self._gaussian(octave), 1e6) ** 3, growth)
