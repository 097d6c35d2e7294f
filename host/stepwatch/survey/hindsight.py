"""Go over a replay's alarms again, knowing what came after each."""

from dataclasses import replace

import numpy as np

from stepwatch.arrays import Floats, known
from stepwatch.calibration.fit import Settings
from stepwatch.channel import Channel
from stepwatch.detectors.mirror import Mirror
from stepwatch.finding import Finding
from stepwatch.stages.calibrated import Calibrated
from stepwatch.survey.loads import Load
from stepwatch.survey.plain_steps import VISIBLE, PlainStep, plain_steps
from stepwatch.survey.wild_stretches import LEAST_CALM, wild_stretches
from ustepwatch._numbers import LARGEST
from ustepwatch.setup.settings import DIRECTIONS

_SAME_STEP = 4  # readings
_SENT_MOVES = 2.5  # of its usual ones make a step
_LEAST_SEQUEL = 8  # readings


def with_hindsight(channel: Channel, detector: Mirror, found: list[Finding]) -> list[Finding]:
    """Drop the alarms that were only noise, and add or place the steps that are plain to see."""
    if not isinstance(detector, Calibrated) or detector._settings["watch"] != "level":
        return found
    if detector._settings["range_spells"]:  # whose steps are its ordinary life
        return found
    readings, settings = channel.readings, detector._settings
    ends = [channel.readings_in((f.change_row or f.row) - 1) for f in found[1:]] + [len(readings)]
    kept = [
        finding
        for finding, end in zip(found, ends, strict=False)
        if not _came_to_nothing(finding, channel, readings[:end], settings["spike_size"])
    ]
    steps = plain_steps(known(readings, LARGEST)[1])
    kept = _merged(kept, _plain_findings(channel, settings, steps))
    if channel._has_any_rate and not settings["min_step"]:
        kept = _beyond_its_moves(kept, known(readings, LARGEST)[1])
    return (_of_a_load if channel._is_load else _with_wild_stretches)(kept, channel, settings)


def _beyond_its_moves(found: list[Finding], values: Floats) -> list[Finding]:
    """Each reading of a sensor that is sent as it moves holds a while, and so looks like a step."""
    moves = np.abs(np.diff(values))
    least = _SENT_MOVES * np.median(moves[moves > 0])
    return [f for f in found if not f.change_row or abs((f.after or 0) - (f.before or 0)) > least]


def _came_to_nothing(alarm: Finding, channel: Channel, readings: Floats, spike: float) -> bool:
    """Tell a slight alarm after which the level is as it was. `readings` end at the next event."""
    if not (alarm.change_row and alarm.shift and abs(alarm.shift) < spike) or alarm.before is None:
        return False
    start = channel.readings_in(alarm.row)
    length = max(_LEAST_SEQUEL, start - channel.readings_in(alarm.change_row))
    sequel = readings[start : start + length]
    moved = np.clip(sequel[np.isfinite(sequel)] - alarm.before, -spike, spike)
    return len(moved) == length and moved.mean() / alarm.shift < 0.25


def _of_a_load(found: list[Finding], channel: Channel, settings: Settings) -> list[Finding]:
    """List each start and stop of a plug's load, and none of the noise that its log holds."""
    places, values = known(channel.readings, LARGEST)
    load = Load(values, settings["min_step"])

    def is_change(change_row: int, row: int, shift: float) -> bool:
        at, told = places.searchsorted([channel.readings_in(r - 1) for r in (change_row, row)])
        return load.changes_at(int(at), int(told - at), shift)

    kept = [f for f in found if not f.change_row or is_change(f.change_row, f.row, f.shift or 0)]
    return _merged(kept, _plain_findings(channel, settings, load.switches))


def _with_wild_stretches(
    found: list[Finding], channel: Channel, settings: Settings
) -> list[Finding]:
    """Where the readings leap about, list the start and the end in place of some of the leaps."""
    places, values = known(channel.readings, LARGEST)
    for start, end in wild_stretches(values):
        wild, edges = values[start:end], []
        calm_before, calm_after = values[:start][-LEAST_CALM:], values[end:][:LEAST_CALM]
        # A motor's leaps lie all to one side of its rest, so they are a new level.
        rest, margin = np.median(np.append(calm_before, calm_after)), VISIBLE * np.ptp(wild)
        is_around = wild.min() + margin < rest < wild.max() - margin
        kind, measure = ("spread", np.std) if is_around else ("level", np.mean)
        for at, old, new in (start, calm_before, wild), (end, wild, calm_after):
            if len(old) and len(new):
                sides = float(measure(old)), float(measure(new))
                edges.append(_alarm(channel, int(places[at]), kind, *sides))
        edges = [edge for edge in edges if _is_asked(edge.shift or 0, settings)]
        if edges and end - start >= settings["hold_readings"]:
            first, last = (channel.row_of(at) for at in places[[start, end - 1]].tolist())
            found = edges + [
                finding
                for finding in found
                if finding.row < first or (finding.change_row or np.inf) > last + _SAME_STEP
            ]
    return found


def _is_asked(shift: float, settings: Settings) -> bool:
    return bool(
        shift * DIRECTIONS[settings["direction"]] >= 0 and abs(shift) >= settings["min_step"]
    )


def _alarm(channel: Channel, index: int, kind: str, before: float, after: float) -> Finding:
    row, time = channel.row_of(index), channel.time_of(index)
    return Finding("alarm", channel.name, row, row, after - before, None, time, kind, before, after)


def _plain_findings(
    channel: Channel, settings: Settings, steps: list[PlainStep]
) -> list[tuple[Finding, int, int]]:
    """Return each plain step of a kind that was asked for, and the rows that it may lie between."""
    places, values = known(channel.readings, LARGEST)
    gaps, hold, findings = np.array(list(channel._gaps)), settings["hold_readings"], []
    for at, before, after in steps:
        first, index, last = places[[at - _SAME_STEP, at, at + _SAME_STEP]].tolist()
        shift, stay = after - before, values[at : at + hold]
        is_at_gap = last - first > 4 * _SAME_STEP or np.any((first < gaps) & (gaps <= last))
        lasts = np.count_nonzero(np.abs(stay - after) < np.abs(stay - before)) == hold
        came = values[max(0, at - hold) : at]  # the end of a short pulse is no change either
        lasts &= bool((np.abs(came - before) < np.abs(came - after)).all())
        if _is_asked(shift, settings) and lasts and not is_at_gap:
            span = channel.row_of(first), channel.row_of(last)
            findings.append((_alarm(channel, index, "level", before, after), *span))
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
