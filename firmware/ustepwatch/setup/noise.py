"""Rough settings from a board's first readings. The ladder goes on from there."""

from math import log, sqrt

from ..stages.drift import Drift
from ..stages.limits import step_response
from ..stages.sample import WHOLE_SAMPLE
from .blocks import first_block
from .settings import LEAST_DAY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

_LONGEST_SUM = 4  # of the ladder's blocks, beyond which it knows better
_STEADY_OCTAVES = 10  # where no rate is known, and no day is expected
_STEADY_MARGIN = 0.5  # a deviation with its margins, as a share of the first readings' peak
_DAILY_MARGIN = 1.2  # for a sensor whose other hours have not been seen
_SLOW_MARGIN = 2.5  # where the ladder itself sees every reading
_LEAST_CODES = 2.5  # of a coarse sensor make a move
_ON_A_RAIL = 100  # times `stuck_readings`, where no rate tells how long a day is
_CLEAR_STEP = 6  # times the peak of a mean, for a step that can be promised
_LEAST_SUMS = 8
_QUARTERS = 4  # of a sample, of which one bad moment touches two at most
_LEAP = 3  # times the swing of an ordinary quarter, from one reading to the next


def smooth_leaps(readings: "array[float]") -> bool:
    """Take out the leaps of one bad moment. Tell whether it moved enough to know them by."""
    part = len(readings) // _QUARTERS
    swings = []
    for start in range(0, _QUARTERS * part, part):
        quarter = memoryview(readings)[start : start + part]
        swings.append(max(quarter) - min(quarter))
    swing = sorted(swings)[1]
    leap = _LEAP * (swing or _differences(readings)[0])
    later = readings[-1]  # backwards, so that they end where the next will begin
    for index in range(len(readings) - 2, -1, -1):
        move, later = later - readings[index], readings[index]
        readings[index] = readings[index + 1] - (move if abs(move) <= leap else 0)
    return swing > 0


def measured_settings(
    readings: "array[float]", arl: float, day: int, min_step: float
) -> "dict[str, Any] | None":
    """Return settings, or None if the readings never moved. They are overwritten."""
    count = len(readings)
    quantum, repeats, jitter = _differences(readings)
    coarse = 2 * repeats > count
    floor = max(quantum / 2 if coarse else 0, 0 if quantum else min_step / 8)
    if not quantum and not floor:
        return None
    spike_size = max(3.5 * jitter, 3 * floor)
    # Backwards, so that each median is of readings as they came.
    for index in range(count - 1, 3, -1):
        median = sorted(readings[index - 4 : index + 1])[2]
        if abs(readings[index] - median) > spike_size:
            readings[index] = median
    for index in range(4):  # which could not be cleared of spikes
        readings[index] = readings[4]
    threshold = sqrt(2 * log(3 * arl)) - 0.2  # a little above what simulation gives for Dyadic
    octaves = round(log(_LONGEST_SUM * first_block(day, 0), 2)) + 1 if day else _STEADY_OCTAVES
    best: tuple[float, int, list[float]] = float("inf"), 0, []
    for speed in (256, 32, 4, 1):
        peaks = _peaks(readings, speed, octaves, 2 * floor)
        # The smallest step that some mean would show, after tracking has eroded it.
        visible = min(peaks[n] * (1 << n) / step_response(1 << n, speed) for n in range(octaves))
        if visible < 0.8 * best[0]:
            best = visible, speed, peaks
    _, speed, peaks = best
    stuck_readings = 8 + int(1.5 * log(arl) / -log(min(0.9, (repeats + 3) / count)))
    stuck_readings = max(stuck_readings, min(day // 2, 720) if 100 * repeats > count else 0)
    caution = max(sqrt(WHOLE_SAMPLE / count), 1) if day else 1  # few readings have shown few moves
    measured: dict[str, Any] = {
        "noise": [peak * _margin(day) * caution for peak in peaks],
        "threshold": threshold,
        "drift_readings": speed,
        "gap_readings": max(2, speed // 2),
        "spike_size": spike_size,
        "spike_readings": 4,
        "stuck_readings": 0 if coarse else stuck_readings,
        "rails": (min(readings), max(readings)),
        "rail_readings": day or _ON_A_RAIL * stuck_readings,
        "least_move": max(_LEAST_CODES * quantum * coarse, 3 * floor),
        "day_readings": day if day >= LEAST_DAY else 0,
    }
    measured.update(_sure_settings(peaks, min_step))
    return measured


def _margin(day: int) -> float:
    return _STEADY_MARGIN if not day else _DAILY_MARGIN if first_block(day, 0) > 1 else _SLOW_MARGIN


def _sure_settings(peaks: "list[float]", min_step: float) -> "dict[str, int]":
    """Promise a step from one block to the next, if some block's mean is steady enough for that."""
    for octave in range(len(peaks)):
        if _CLEAR_STEP * peaks[octave] <= min_step:
            return {"sure_block": 1 << octave, "sure_readings": 2 << octave}
    return {}


def _differences(readings: "array[float]") -> "tuple[float, int, float]":
    """Return the smallest move between readings, how often there is none, and a usual scatter."""
    quantum = jitter = 0.0
    repeats = 0
    for index in range(1, len(readings)):
        move = abs(readings[index] - readings[index - 1])
        repeats += not move
        if move and (move < quantum or not quantum):
            quantum = move
    for _ in range(6):  # each pass leaves out the moves that the last one showed to be spikes
        total = 0.0
        for index in range(8, len(readings)):  # far enough apart to span a smooth sensor's swings
            move = abs(readings[index] - readings[index - 8])
            total += move if move < 4 * jitter or not jitter else jitter
        jitter = total / (len(readings) - 8)
    return quantum, repeats, jitter


def _peaks(readings: "array[float]", speed: int, octaves: int, least: float) -> "list[float]":
    """Return how far means of 1, 2, 4, ... readings strayed from the tracked level.

    As in a binary counter, every second sum is carried up. So it needs no second array.
    """
    count, drift = len(readings), Drift(speed)
    drift.reset()
    waiting, totals = [0.0] * octaves, [0.0] * octaves
    highest = [[0.0, 0.0, 0.0] for _ in range(octaves)]  # in each half, and in an odd sum left over
    for index in range(count):
        x = drift.take(readings[index]) - drift.centre
        for octave in range(octaves):
            place = index >> octave
            half = place // max(count >> octave + 1, 1)
            highest[octave][half] = max(highest[octave][half], abs(x))
            totals[octave] += abs(x)
            if not place & 1:
                waiting[octave] = x
                break
            x += waiting[octave]
    peaks: list[float] = []
    for octave in range(octaves):
        size, sums = 1 << octave, count >> octave
        if sums < _LEAST_SUMS:  # longer means count as no better
            peaks.append(peaks[-1])
            continue
        peak = min(highest[octave][:2])  # of the calmer half: the other may hold a real event
        peak = max(peak, 3 * totals[octave] / sums)  # few sums peak low
        peaks.append(max(peak / size, least / sqrt(size), 1e-20))
    return peaks
