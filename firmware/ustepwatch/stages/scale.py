"""Go on learning how far sums of 1, 2, 4, ... readings ordinarily stray.

Each length has a typical peak of a lesson, which is a day once the board is three days old. Its
limit is a margin above that, and never under the profile's.
"""

from math import exp, log, sqrt

from .._numbers import floats
from .lessons import lesson_readings, margin, octaves_learnt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .limits import Limits

_MEMORY = 10  # lessons
_REACH = 0.3  # a peak counts for no more than this far from the typical one, as a logarithm
_RARE = 0.25  # of recent days may have alarms that are taken for real events, and not learnt from
_STORM = 16  # alarms in a short lesson count as a day of them


class Scale:
    # Defaults that live on the class, where they cost a detector no heap.
    _follows_day = False
    _threshold = 0

    def __init__(self, settings: "dict[str, Any]", limits: "Limits") -> None:
        self._limits = limits
        self._longest, self._arl = settings["learn_readings"], settings["arl"]
        if settings["day_readings"]:
            self._follows_day = True
        self._experience = settings["experience"]
        octaves = octaves_learnt(len(settings["noise"]), self._longest)
        if not settings["peaks"]:  # the noise counts as Gaussian until it proves worse
            self._threshold = settings["threshold"]
        # For each length: the peak of this lesson, the typical peak, half a sum, the first peak.
        self._table = floats(4 * octaves)
        for octave, peak in enumerate(settings["peaks"][:octaves]):
            self._table[3 * octaves + octave] = peak * (1 << octave)

    def reset(self) -> None:
        table, octaves = self._table, len(self._table) // 4
        self._age = self._experience
        self._count = self._alarms = 0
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
        self._apply()

    def growth(self) -> float:
        """Return the limits as a multiple of those that it started with."""
        limits, octaves = self._limits, len(self._table) // 4
        logs = 0.0
        for octave in range(octaves):
            logs += log(limits.values[octave] / limits.floors[octave])
        return exp(logs / octaves) / self._start

    def take(self, x: float) -> bool:
        """Take what the detector is about to get, less its mean. Tell whether the limits moved."""
        moved = self._count == self._length
        if moved:
            self._learn()
        table, octaves = self._table, len(self._table) // 4
        self._count = count = self._count + 1
        if abs(x) > table[0]:
            table[0] = abs(x)
        # Sums overlap by half. As in a binary counter, every second one is carried up.
        for octave in range(1, octaves):
            half = 2 * octaves + octave
            x, table[half] = x + table[half], x
            if abs(x) > table[octave]:
                table[octave] = abs(x)
            if count & 1:
                break
            count >>= 1
        return moved

    def note_alarm(self) -> None:
        self._alarms += 1

    def _learn(self) -> None:
        table, octaves = self._table, len(self._table) // 4
        excess = self._busy - _RARE
        days = max(self._length / self._longest, min(1, self._alarms / _STORM))
        self._busy += ((1 if self._alarms else 0) - self._busy) * days * _RARE
        if excess > -0.001 or not self._alarms:
            self._age = min(self._age + self._length, _MEMORY * self._longest)
            gain = self._length / self._age
            reach = _REACH * _MEMORY * gain * (1 + 6 * max(0, excess))
            factor = margin(self._arl, self._age, self._longest, self._follows_day)
            for octave in range(octaves):
                typical = table[octaves + octave]
                peak = min(table[octave], self._limits.values[octave])  # or it was an alarm
                error = min(reach, log(max(peak / typical, exp(-_REACH * _MEMORY * gain))))
                # Up twice as fast as down, so that a calm spell leaves it cautious.
                typical *= exp(error * min(1, 2 * gain if error > 0 else gain))
                table[octaves + octave] = max(typical, self._limits.floors[octave] / factor)
        for octave in range(octaves):
            table[octave] = table[2 * octaves + octave] = 0
        self._count = self._alarms = 0
        self._apply()

    def _gaussian(self, octave: int) -> float:
        """Return a peak that the profile's noise would seldom pass in a lesson."""
        sums = max(2, lesson_readings(self._age, self._longest) >> octave)
        return self._limits.floors[octave] * sqrt(2 * log(2 * sums)) / self._threshold

    def _apply(self) -> None:
        limits, octaves = self._limits, len(self._table) // 4
        self._length = lesson_readings(self._age, self._longest)
        factor = margin(self._arl, self._age, self._longest, self._follows_day)
        growth = 1.0
        for octave, floor in enumerate(limits.floors):
            if octave < octaves:  # longer sums grow as the longest that is learnt
                typical = self._table[octaves + octave]
                growth = factor * typical / floor
                if self._threshold:  # the further it outgrows a Gaussian, the more of the margin
                    growth = min(growth, min(1e6, typical / self._gaussian(octave)) ** 3)
            limits.values[octave] = floor * max(1, growth)
        limits.put_in_order()
