"""Hold the firmware against the mirror."""

import math
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from stepwatch.arrays import Floats, is_code
from stepwatch.boards.local import run_module
from stepwatch.boards.replay import Replay, Runner, on_board, replay
from stepwatch.channel import Channel, as_channel
from stepwatch.detectors.mirror import Alarm, Mirror
from stepwatch.detectors.recipe import Recipe
from stepwatch.workflows.detect import as_met

# How far rounding may move a score, as a share of the threshold.
_SINGLE_TOLERANCE = 1e-3
_DOUBLE_TOLERANCE = 1e-8
_SIMPLEST = Recipe("Dyadic", {"sigma": 1})  # which loads soonest, to ask for the precision


@dataclass
class Comparison:
    runtime: str
    alarms: int = 0  # on which the two agree
    ties: list[int] = field(default_factory=list)  # rows at which rounding decided
    difference: str | None = None  # the first real one
    is_installed: bool = False  # the firmware that ran was the one on the board
    _row: int = field(default=0, repr=False)  # of that


def check(
    readings: Channel | ArrayLike, detector: Mirror, *, port: str | None = None
) -> Comparison:
    """Run readings through a new copy of `detector` and through its twin in the firmware.

    The firmware runs on the board at `port`, which is reset afterwards, or else on this computer.
    A board that has none installed borrows this computer's.
    """
    channel = as_channel(readings)
    values, places = as_met(channel, detector)
    with on_board(port) if port else nullcontext((run_module, False)) as (runner, is_installed):
        result = check_with(values, Recipe.of(detector).told_the_time(channel), runner)
    result.is_installed = is_installed
    # Rows of the log, which lacks those of its gaps.
    result.ties = [int(places.searchsorted(row - 1)) + 1 for row in result.ties]
    if result.difference and result._row:
        row = int(places.searchsorted(result._row - 1)) + 1
        result.difference = result.difference.replace(f"{result._row:,}", f"{row:,}", 1)
    return result


def check_with(readings: Floats, recipe: Recipe, runner: Runner = run_module) -> Comparison:
    readings = representable(readings, _precision_bits(runner))
    for code in recipe.options.get("missing", ()):  # as the board had them, before it printed them
        readings = np.where(is_code(readings, [code]), code, readings)
    firmware = replay(recipe, readings, runner)
    result = Comparison(firmware.runtime)
    done = 0
    # A tie at the threshold restarts one side only, so both start afresh after it.
    while tie := compare(firmware, readings[done:], recipe, result, done):
        done += tie
        firmware = replay(recipe, readings[done:], runner)
    return result


@lru_cache(1)  # a board gets a new runner each time, and this computer keeps its own
def _precision_bits(runner: Runner) -> int:
    return replay(_SIMPLEST, np.empty(0), runner).bits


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
    rows = np.flatnonzero(~mirror._is_missing(readings)) + 1
    alarms = {int(rows[alarm.t - 1]): alarm for alarm in found}
    # A block may end on a missing reading, which t does not count.
    for row in firmware.alarms.keys() - alarms.keys():
        if (last := int(rows[int(rows.searchsorted(row, side="right")) - 1])) in alarms:
            alarms[row] = alarms.pop(last)
    faults = {change.row: change.fault for change in mirror._faults}
    odd_faults = {row for row, _ in faults.items() ^ firmware.faults.items()}
    odd_faults |= set(mirror._cleared) ^ set(firmware.cleared)
    agreed = 0
    for row in sorted(firmware.scores.keys() | alarms.keys() | odd_faults):
        score = scores[row - 1]
        if row in odd_faults:
            problem = "only one side reports a fault here, its end, or being back within a limit"
        elif (row in alarms) != (row in firmware.alarms):
            side = "mirror" if row in alarms else "firmware"
            problem = f"only the {side} raises an alarm (the mirror's score is {score:.6g})"
        elif not (math.isnan(score) or _close(firmware.scores[row], score, tolerance)):
            problem = (
                f"the firmware's score is {firmware.scores[row]:.6g}, the mirror's {score:.6g}"
            )
        elif row not in alarms:
            agreed = row
            continue
        elif _is_rival(alarms[row], firmware.alarms[row][0], tolerance):
            result.ties.append(offset + row)
            result.alarms += 1
            agreed = row
            continue
        elif not (
            problem := _mismatch(alarms[row], *firmware.alarms[row], tolerance)
            or _level_mismatch(alarms[row], firmware.levels.get(row), tolerance)
        ):
            result.alarms += 1
            agreed = row
            continue
        # Not only this row counts: a calibrated detector may have restarted without a word.
        if (close := np.abs(scores[agreed:row] - 1) <= tolerance).any() and row not in odd_faults:
            result.ties.append(offset + agreed + int(close.argmax()) + 1)
            return row
        result._row = offset + row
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
    if alarm.score > 1 and not alarm._rivals:  # an earlier profile's, which keeps only the best
        return change != alarm.change
    return change != alarm.change and _close(alarm._rivals.get(change, 0), alarm.score, tolerance)


def _mismatch(alarm: Alarm, change: int, shift: float, tolerance: float) -> str:
    if change != alarm.change:
        return f"the firmware puts the change at {change:,}, the mirror at {alarm.change:,}"
    # Other kinds tell a difference of two levels, which may be next to none.
    slack = 0 if alarm.kind == "level" else tolerance / 100 * max(1, abs(alarm.before or 0))
    if not math.isclose(shift, alarm.shift, rel_tol=10 * tolerance, abs_tol=slack):
        return f"the firmware's shift is {shift:.6g}, the mirror's {alarm.shift:.6g}"
    return ""


def _level_mismatch(alarm: Alarm, levels: tuple[str, float, float] | None, tolerance: float) -> str:
    if levels is None or alarm.before is None or alarm.after is None:
        return ""
    if levels[0] != alarm.kind:
        return f"the firmware's alarm is of kind {levels[0]}, the mirror's {alarm.kind}"
    # Levels may be far larger than the step between them, and are rounded as such.
    slack = 10 * tolerance * max(abs(alarm.shift), tolerance)
    for name, theirs, ours in (
        ("before", levels[1], alarm.before),
        ("after", levels[2], alarm.after),
    ):
        theirs = (theirs - ours + 180) % 360 - 180 + ours if alarm.kind == "angle" else theirs
        if not math.isclose(theirs, ours, rel_tol=tolerance / 100, abs_tol=slack):
            return f"the firmware's level {name} it is {theirs:.7g}, the mirror's {ours:.7g}"
    return ""
