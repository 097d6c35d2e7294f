"""Go over a replay's alarms again, knowing what came after each."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.plain_steps import plain_steps, usual_moves
from stepwatch.channel import Channel
from stepwatch.detectors.mirror import Mirror
from stepwatch.stages.calibrated import Calibrated
from stepwatch.workflows.detect import Finding
from ustepwatch._numbers import LARGEST
from ustepwatch._settings import DIRECTIONS

_SAME_STEP = 4  # readings
_LEAST_SEQUEL = 8  # readings
_NEAR = 500  # readings
_ORDINARY_MOVES = 5


def with_hindsight(channel: Channel, detector: Mirror, found: list[Finding]) -> list[Finding]:
    """Drop the alarms that were only noise, and add or place the steps that are plain to see."""
    if not isinstance(detector, Calibrated) or detector._settings["watch"] != "level":
        return found
    readings, spike = channel.readings, detector._settings["spike_size"]
    ends = [channel.readings_in((f.change_row or f.row) - 1) for f in found[1:]] + [len(readings)]
    kept = [
        finding
        for finding, end in zip(found, ends, strict=False)
        if not _came_to_nothing(finding, channel, readings[:end], spike)
        and not _is_held_noise(finding, channel, spike)
    ]
    return _merged(kept, _plain_findings(channel, readings, detector._settings))


def _came_to_nothing(alarm: Finding, channel: Channel, readings: Floats, spike: float) -> bool:
    """Tell a slight alarm after which the level is as it was. `readings` end at the next event."""
    if not (alarm.change_row and alarm.shift and abs(alarm.shift) < spike) or alarm.before is None:
        return False
    start = channel.readings_in(alarm.row)
    length = max(_LEAST_SEQUEL, start - channel.readings_in(alarm.change_row))
    sequel = readings[start : start + length]
    moved = np.clip(sequel[np.isfinite(sequel)] - alarm.before, -spike, spike)
    return len(moved) == length and moved.mean() / alarm.shift < 0.25


def _is_held_noise(alarm: Finding, channel: Channel, spike: float) -> bool:
    """In a log of changes only, a load's noise looks like steps, since each reading is held."""
    is_filled = channel.row_of(len(channel.readings) - 1) < len(channel.readings)
    if not (is_filled and alarm.change_row and alarm.shift):
        return False
    at = channel.readings_in(alarm.change_row - 1)
    before, after = channel.readings[max(0, at - _NEAR) : at], channel.readings[at : at + _NEAR]
    near = np.concatenate((before, after)).clip(-LARGEST, LARGEST)
    [move] = usual_moves(near[np.isfinite(near)], np.array([np.isfinite(before).sum()]))
    return bool(move > spike and abs(alarm.shift) < _ORDINARY_MOVES * move)


def _plain_findings(
    channel: Channel, readings: Floats, settings: Mapping[str, Any]
) -> list[tuple[Finding, int, int]]:
    """Return each plain step of a kind that was asked for, and the rows that it may lie between."""
    places = np.flatnonzero(np.isfinite(readings))
    values = readings if len(places) == len(readings) else readings[places]
    gaps, hold, findings = np.array(list(channel._gaps)), settings["hold_readings"], []
    for at, before, after in plain_steps(values):
        first, index, last = places[[at - _SAME_STEP, at, at + _SAME_STEP]].tolist()
        shift, row, stay = after - before, channel.row_of(index), values[at : at + hold]
        is_at_gap = last - first > 4 * _SAME_STEP or np.any((first < gaps) & (gaps <= last))
        is_asked = shift * DIRECTIONS[settings["direction"]] >= 0
        lasts = np.count_nonzero(np.abs(stay - after) < np.abs(stay - before)) == hold
        came = values[max(0, at - hold) : at]  # the end of a short pulse is no change either
        lasts &= bool((np.abs(came - before) < np.abs(came - after)).all())
        if is_asked and lasts and abs(shift) >= settings["min_step"] and not is_at_gap:
            step = row, row, shift, None, channel.time_of(index), "level", before, after
            span = channel.row_of(first), channel.row_of(last)
            findings.append((Finding("alarm", channel.name, *step), *span))
    return findings


def _merged(found: list[Finding], steps: list[tuple[Finding, int, int]]) -> list[Finding]:
    changes, rows = np.array([(f.change_row or f.row, f.row) for f in found]).reshape(-1, 2).T
    kept, added = dict(enumerate(found)), []
    for step, earliest, latest in steps:
        near = np.flatnonzero((changes <= latest) & (rows >= earliest)).tolist()
        told = next((n for n in near if (found[n].shift or 0) * (step.shift or 0) >= 0), None)
        if told is None:
            added.append(step)
        elif found[told].change_row and changes[told] < earliest:  # a late alarm, badly placed
            kept.pop(told, None)
            added.append(step)
        elif found[told].change_row and step.row <= rows[told]:
            kept[told] = replace(found[told], change_row=step.row)
    return [*kept.values(), *added]
