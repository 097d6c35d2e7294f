"""A sensor that is on or off is mostly logged as it switches, and then holds for any time."""

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.logs.sampling.held_rows import MOST_FILLED, Held

_PERIOD_S = 60  # at which a monitor reads it
_LEAST_READINGS = 1000  # that a short log is given
_OFF_THE_BEAT = 0.25  # of the usual wait
_MOSTLY = 0.7


def left_out_states(readings: Floats, intervals: Floats, last_s: float) -> Held | None:
    """Return how long each row held, unless it was read by the clock. The last held `last_s`."""
    seconds = np.nan_to_num(np.append(intervals, last_s)).clip(min=0)
    if not seconds.any() or _is_by_the_clock(readings, intervals):
        return None
    period = max(min(_PERIOD_S, seconds.sum() / _LEAST_READINGS), seconds.sum() / MOST_FILLED)
    return Held(period, np.round(seconds / period).clip(min=1).astype(np.int64), False)


def _is_by_the_clock(readings: Floats, intervals: Floats) -> bool:
    """A heartbeat is as even, but a switch does not wait for it."""
    switches = abs(np.diff(readings)) > 0
    usual = np.median(intervals) if len(intervals) else 0
    if not usual or (usual > _PERIOD_S and 2 * switches.sum() >= len(intervals)):
        return False
    is_even = abs(intervals - usual) <= _OFF_THE_BEAT * usual
    return all(some.sum() >= _MOSTLY * len(some) for some in (is_even, is_even[switches]))
