"""`Calibrated.update_many`, apart so that only a board that takes bursts loads it."""

from .._numbers import LARGEST
from .._settings import QUICKLY_STUCK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .calibrated import Calibrated


def take_burst(detector: "Calibrated", readings: "Sequence[float]", at: int) -> int:
    while at < len(readings):
        if not (detector._young or detector._wary or detector._gap or detector.fault):
            at, crossed = _take_plain(detector, readings, at)
            if crossed and detector._judge():
                return at - 1
        if at < len(readings) and detector.update(readings[at]):
            return at
        at += 1
    return -1


def _take_plain(
    detector: "Calibrated", readings: "Sequence[float]", start: int
) -> "tuple[int, bool]":
    """Take readings until one needs the guard or the core alarms. Return the next index, and which.

    For a reading that is not missing, a jump or a suspect repeat, `update` only counts it, stores
    it and tracks the drift. Here that is done in locals, and written back once.
    """
    update, missing = detector._core.update, detector._missing
    origin, level, drift = detector._origin, detector._level, detector._drift
    drift_readings, stuck_readings = detector._drift_readings, detector._stuck_readings
    last, repeats = detector._last, detector._repeats
    harmless = stuck_readings - 2 if stuck_readings else len(readings)
    if 0 < stuck_readings <= QUICKLY_STUCK:
        harmless = min(1, harmless)
    # Moves under `jump` are no spikes, and a whole burst of them cannot reach LARGEST.
    jump = min(detector._spike_size, (LARGEST - abs(last)) / len(readings))
    drop = -jump
    crossed = False
    end = len(readings)
    for at in range(start, end):
        x = readings[at]
        if not drop < x - last < jump or (missing and x in missing):
            end = at
            break
        if x != last:
            repeats = 0
        elif repeats < harmless:
            repeats += 1
        else:
            end = at
            break
        last = x
        x = x - origin - drift
        drift += (x - level) / drift_readings
        if update(x):
            crossed, end = True, at + 1
            break
    detector.t += end - start
    detector._last, detector._repeats, detector._drift = last, min(repeats, stuck_readings), drift
    recent = detector._recent
    for at in range(max(start, end - len(recent)), end):
        recent[detector._index] = readings[at]
        detector._index = (detector._index + 1) % len(recent)
    return end, crossed
