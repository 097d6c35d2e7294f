"""Hold the firmware against the mirror."""

import math
from dataclasses import dataclass, field

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.boards.local import run_module
from stepwatch.boards.replay import Replay, Runner, replay
from stepwatch.detectors.base import Alarm
from stepwatch.detectors.recipe import Recipe

# How far rounding may move a score, as a share of the threshold.
_SINGLE_TOLERANCE = 1e-3
_DOUBLE_TOLERANCE = 1e-8


@dataclass
class Comparison:
    runtime: str
    alarms: int = 0  # on which the two agree
    ties: list[int] = field(default_factory=list)  # rows at which rounding decided
    difference: str | None = None  # the first real one


def check(readings: Floats, recipe: Recipe, runner: Runner = run_module) -> Comparison:
    recipe.mirror()  # refuses bad options before any board is touched
    readings = representable(readings, replay(recipe, readings[:0], runner).bits)
    firmware = replay(recipe, readings, runner)
    result = Comparison(firmware.runtime)
    done = 0
    # A tie at the threshold restarts one side only, so both start afresh after it.
    while tie := compare(firmware, readings[done:], recipe, result, done):
        done += tie
        firmware = replay(recipe, readings[done:], runner)
    return result


def representable(readings: Floats, bits: int) -> Floats:
    """Round readings to what floats of that precision hold, so both sides get the same ones."""
    if bits > 24:
        return readings
    with np.errstate(over="ignore"):
        singles = readings.astype(np.float32)
    if bits < 24:  # ports with 30-bit floats make up the last two bits from the two before
        singles = (singles.view(np.uint32) & np.uint32(0xFFFFFFF0)).view(np.float32)
    return singles.astype(np.float64)


def compare(
    firmware: Replay, readings: Floats, recipe: Recipe, result: Comparison, offset: int = 0
) -> int | None:
    """Add to `result`, up to the first difference. Return the row of a tie that ended it."""
    tolerance = _SINGLE_TOLERANCE if firmware.bits <= 24 else _DOUBLE_TOLERANCE
    mirror = recipe.mirror()
    found, scores = mirror.trace(readings)
    rows = np.flatnonzero(np.isfinite(scores)) + 1
    alarms = {int(rows[alarm.t - 1]): alarm for alarm in found}
    for row in sorted(firmware.scores.keys() | alarms.keys()):
        score = scores[row - 1]
        if (row in alarms) != (row in firmware.alarms):
            if abs(score - 1) <= tolerance:
                result.ties.append(offset + row)
                return row
            side = "mirror" if row in alarms else "firmware"
            problem = f"only the {side} raises an alarm (the mirror's score is {score:.6g})"
        elif not (math.isnan(score) or _close(firmware.scores[row], score, tolerance)):
            problem = (
                f"the firmware's score is {firmware.scores[row]:.6g}, the mirror's {score:.6g}"
            )
        elif row not in alarms:
            continue
        elif _is_rival(alarms[row], firmware.alarms[row][0], tolerance):
            result.ties.append(offset + row)
            result.alarms += 1
            continue
        elif not (problem := _mismatch(alarms[row], *firmware.alarms[row], tolerance)):
            result.alarms += 1
            continue
        result.difference = f"row {offset + row:,}: {problem}"
        return None
    if firmware.counts != (mirror.t, mirror.skipped):
        result.difference = (
            f"at the end, readings accepted and skipped are {firmware.counts} in the firmware "
            f"and {mirror.t, mirror.skipped} in the mirror"
        )
    return None


def _close(firmware: float, mirror: float, tolerance: float) -> bool:
    overflowed = math.isinf(firmware) and mirror > 1e30
    return overflowed or math.isclose(firmware, mirror, rel_tol=tolerance, abs_tol=tolerance)


def _is_rival(alarm: Alarm, change: int, tolerance: float) -> bool:
    """Tell whether the firmware chose another split that is as good, within rounding."""
    return change != alarm.change and _close(alarm._rivals.get(change, 0), alarm.score, tolerance)


def _mismatch(alarm: Alarm, change: int, shift: float, tolerance: float) -> str:
    if change != alarm.change:
        return f"the firmware puts the change at {change:,}, the mirror at {alarm.change:,}"
    if not math.isclose(shift, alarm.shift, rel_tol=10 * tolerance):
        return f"the firmware's shift is {shift:.6g}, the mirror's {alarm.shift:.6g}"
    return ""
