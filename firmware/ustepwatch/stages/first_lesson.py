"""Rough settings from a board's first readings. Scale goes on from there."""

from math import log, sqrt

from .._numbers import floats
from .._settings import BAND_BLOCKS, LEAST_DAY, MOST_TIME
from .drift import Drift
from .lessons import MOST_OCTAVES, octaves_learnt
from .limits import step_response

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any


def first_settings(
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
    lesson = round(min(MOST_TIME, max(24, day) if day else max(1024, arl / 30)))
    threshold = sqrt(2 * log(3 * arl)) - 0.2  # a little above what simulation gives for Dyadic
    octaves = octaves_learnt(MOST_OCTAVES, lesson)
    best: tuple[float, int, list[float]] = float("inf"), 0, []
    for speed in (256, 32, 4, 1):
        peaks = _peaks(readings, speed, octaves, 2 * floor)
        # The smallest step that some mean would show, after tracking has eroded it.
        visible = min(peaks[n] * (1 << n) / step_response(1 << n, speed) for n in range(octaves))
        if visible < 0.8 * best[0]:
            best = visible, speed, peaks
    _, speed, peaks = best
    # However calm it gets, the noise is at least the independent part of what was seen.
    least = max(floor, peaks[0] / threshold / 2)
    low, high = min(readings), max(readings)
    stuck_readings = 8 + int(1.5 * log(arl) / -log(min(0.9, (repeats + 3) / count)))
    settings = {
        "noise": [
            least * min(sqrt(1 << n), step_response(1 << n, speed)) / (1 << n)
            for n in range(octaves)
        ],
        "peaks": peaks,
        "threshold": threshold,
        "drift_readings": speed,
        "gap_readings": max(2, speed // 2),
        "spike_size": spike_size,
        "spike_readings": 4,
        "stuck_readings": 0
        if coarse
        else max(stuck_readings, min(day // 2, 720) if 100 * repeats > count else 0),
        "rails": (low, high),
        "sure_step": min_step,
        "day_readings": day if day >= LEAST_DAY and not min_step else 0,
        "learn_readings": lesson,
        "arl": 5 * arl,  # no recording has shown what peaks recur, so the margin must cover them
        "experience": count,
        "band": (low - quantum, high + quantum),
        "band_readings": max(1, lesson // BAND_BLOCKS),
    }
    if not day:  # with no days to expect, it counts as steady until it proves worse
        settings["noise"] = [peak / 2 for peak in settings.pop("peaks")]
    return settings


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
    """Return how far means of 1, 2, 4, ... readings strayed from the tracked level."""
    count = len(readings)
    sums = floats(count)
    drift = Drift(speed)
    drift.reset()
    for index in range(count):
        sums[index] = drift.take(readings[index]) - drift.centre
    peaks: list[float] = []
    for octave in range(octaves):
        size = 1 << octave
        if count < 8:  # longer means count as no better
            peaks.append(peaks[-1])
            continue
        # Of the two halves, the calmer: the other may hold a real event.
        half = count // 2
        peak = min(max(abs(sums[at + n]) for n in range(half)) for at in (0, half))
        peak = max(peak, 3 * sum(abs(sums[n]) for n in range(count)) / count)  # few sums peak low
        peaks.append(max(peak / size, least / sqrt(size), 1e-20))
        count = half
        for index in range(count):
            sums[index] = sums[2 * index] + sums[2 * index + 1]
    return peaks
