"""Say what came of each alarm, so that its `shift` is from its `before` to its `after`.

A detector gives `shift` at the first sure sign, and `after` once the level has settled. By then the
move may have gone much further, or be over.
"""

import math
from dataclasses import replace

import numpy as np

from stepwatch.arrays import known
from stepwatch.channel import Channel
from stepwatch.detectors.mirror import Mirror
from stepwatch.finding import Finding
from stepwatch.moves import level_at, move_to
from stepwatch.stages.features import shown
from stepwatch.stages.filters import running_median
from stepwatch.stages.limit import Limit
from ustepwatch._numbers import LARGEST

_BACK = 0.25  # of the way that it went
_SOON = 32  # times its alarm's delay. A level that lasts longer was no excursion
_PARTS = 8  # of that delay. A shorter peak is noise
_SEQUEL = 4  # times an excursion's length tell where it came back to,
_LEAST_SEQUEL = 8  # and at least so many readings


def with_outcomes(channel: Channel, detector: Mirror, found: list[Finding]) -> list[Finding]:
    alarms = sorted((one for one in found if one.change_row), key=lambda alarm: alarm.row)
    if not alarms or isinstance(detector, Limit):  # whose excursions end with `cleared`
        return found
    watched = _Watched(channel, detector)
    ends = [alarm.change_row for alarm in alarms[1:]] + [None]
    pairs = zip(alarms, ends, strict=True)
    told = {alarm: watched.excursion(alarm, end) or _lasting(alarm) for alarm, end in pairs}
    return [told.get(one, one) for one in found]


def _lasting(alarm: Finding) -> Finding:
    assert alarm.shift is not None and alarm.before is not None and alarm.after is not None
    move = move_to(alarm.after, alarm.before, alarm.shift, alarm.kind)
    if move * alarm.shift >= _BACK * alarm.shift**2:
        return replace(alarm, shift=move)
    # `after` has gone on into the next change.
    return replace(alarm, after=level_at(alarm.shift, alarm.before, alarm.kind))


class _Watched:
    """What a detector watched, in the sensor's units."""

    def __init__(self, channel: Channel, detector: Mirror) -> None:
        settings = detector._arguments[1]
        readings = np.where(detector._is_missing(channel.readings), np.nan, channel.readings)
        self._places, self._values = known(shown(settings, readings), LARGEST)
        self._channel, watch = channel, settings.get("watch", "level")
        self._kinds = ("level", "range") if watch == "level" else (watch,)

    def excursion(self, alarm: Finding, next_row: int | None) -> Finding | None:
        """Give it by its furthest point, if it was over before the change at `next_row`."""
        before, shift, kind = alarm.before, alarm.shift, alarm.kind
        if kind not in self._kinds or not shift or before is None or alarm.after is None:
            return None
        first, sign = self._index(alarm.change_row), math.copysign(1, shift)
        delay, end = self._index(alarm.row) - first, self._index(next_row)
        if end <= first + delay + _LEAST_SEQUEL:
            return None
        settled = sign * move_to(alarm.after, before, shift, kind)
        longest = _SOON * (delay + 1) if settled >= _BACK * abs(shift) else end - first
        values = self._values[first : min(end, first + (1 + _SEQUEL) * longest)]
        away, half = sign * move_to(values, before, shift, kind), max(1, delay // _PARTS // 2)
        steady = running_median(np.pad(away[:longest], half), 2 * half + 1)
        furthest = np.maximum(np.maximum.accumulate(steady), abs(shift))
        if not len(overs := np.flatnonzero((steady < _BACK * furthest)[delay:])):
            return None
        over = delay + int(overs[0])
        size = float(min(furthest[over], away[: over + 1].max()))
        # Where the alarm came late, the excursion was over before it.
        peak = int(steady[: over + 1].argmax())
        back = peak + int(np.append(steady[peak:over] < _BACK * size, True).argmax())
        sequel = away[back : back + _SEQUEL * max(back, _LEAST_SEQUEL)]
        # Noise swells any one measure of how far it went, so the lesser must be gone.
        rest, measured = float(np.median(sequel)), min(steady[peak], max(abs(shift), settled))
        if len(sequel) < _LEAST_SEQUEL or max(rest, 0) >= _BACK * measured:
            return None
        return replace(
            alarm,
            shift=sign * size,
            after=level_at(sign * size, before, kind),
            back_to=level_at(sign * rest, before, kind),
            back_row=self._channel.row_of(int(self._places[first + back])),
        )

    def _index(self, row: int | None) -> int:
        if row is None:
            return len(self._places)
        return int(self._places.searchsorted(self._channel.readings_in(row - 1)))
