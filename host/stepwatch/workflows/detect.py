"""Replay a channel through a detector on the host."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from stepwatch.arrays import Floats, Ints
from stepwatch.channel import Channel, as_channel
from stepwatch.detectors.mirror import Alarm, FaultChange, Mirror
from stepwatch.detectors.recipe import Recipe
from stepwatch.finding import Finding, finding_at
from stepwatch.workflows.outcomes import with_outcomes
from ustepwatch._numbers import LARGEST

Review = Callable[[Channel, Mirror, list[Finding]], list[Finding]]


def as_met(channel: Channel, detector: Mirror) -> tuple[Floats, Ints]:
    """Return what the detector is to get, and where in that each of the channel's readings is."""
    if detector._minds_gaps():
        return channel.with_gaps(), channel.clocks()
    return channel.readings, np.arange(len(channel.readings))


def detect(readings: Channel | ArrayLike, detector: Mirror) -> list[Finding]:
    """Run a new copy of `detector` over the readings, and return its events in order."""
    return detect_all([(as_channel(readings), detector)], [with_outcomes])


def _replay(channel: Channel, detector: Mirror) -> list[Finding]:
    detector = Recipe.of(detector).told_the_time(channel).mirror()
    met, places = as_met(channel, detector)
    alarms = detector.process(met)
    accepted = np.flatnonzero(~detector._is_missing(channel.readings))
    findings = []
    levels = _levels(alarms, channel.readings, accepted)
    for alarm, (before, after) in zip(alarms, levels, strict=True):
        at, change_row = int(accepted[alarm.t - 1]), channel.row_of(int(accepted[alarm.change]))
        found = finding_at(channel, at, "alarm", change_row=change_row, kind=alarm.kind)
        findings.append(replace(found, shift=alarm.shift, before=before, after=after))
    for at, fault in _faults(detector._faults, channel, places, accepted):
        findings.append(finding_at(channel, at, "fault" if fault else "recovered", fault=fault))
    for at in places.searchsorted(np.subtract(detector._cleared, 1)).tolist():
        findings.append(finding_at(channel, at, "cleared", kind=alarms[0].kind))
    return sorted(findings, key=lambda finding: finding.row)


def scores_of(channel: Channel, detector: Mirror) -> Floats:
    met, places = as_met(channel, detector)
    scores = Recipe.of(detector).told_the_time(channel).mirror().trace(met)[1][places]
    if (block := Recipe.of(detector).options.get("block", 1)) > 1:  # one score stands for a block
        last = np.maximum.accumulate(np.where(np.isnan(scores), 0, np.arange(len(scores))))
        scores = np.where(np.arange(len(scores)) - last < block, scores[last], np.nan)
    return scores


def detect_all(
    watched: Iterable[tuple[Channel, Mirror]], reviews: Sequence[Review] = ()
) -> list[Finding]:
    """Return the events of several detectors in order. Only a channel's first tells its faults."""
    findings, told = [], set()
    for channel, detector in watched:
        found = _replay(channel, detector)
        for review in reviews:
            found = review(channel, detector, found)
        findings += [finding for finding in found if finding.kind or channel not in told]
        told.add(channel)
    return sorted(findings, key=lambda finding: finding.row)


def _levels(
    alarms: list[Alarm], readings: Floats, accepted: Ints
) -> list[tuple[float | None, float | None]]:
    if not alarms or alarms[0].before is not None:
        return [(alarm.before, alarm.after) for alarm in alarms]
    # In the paper's model, the level is steady from each change to the next.
    starts = [0, *(alarm.change for alarm in alarms)]
    sums = np.add.reduceat(np.clip(readings[accepted], -LARGEST, LARGEST), starts)
    return list(pairwise((sums / np.diff(starts, append=len(accepted))).tolist()))


def _faults(
    changes: Sequence[FaultChange], channel: Channel, places: Ints, accepted: Ints
) -> Iterator[tuple[int, str | None]]:
    """Yield the index of each change of fault. Rows that a log skips say nothing of its sensor."""
    shown, is_filled = None, channel.filled_in()
    for change in changes:
        at = int(places.searchsorted(change.row - 1))
        if change.fault == "dead":  # so count as many missing readings again, in the log's own rows
            following = int(accepted.searchsorted(at))
            last = int(accepted[following - 1]) if following else -1
            at = last + change.row - 1 - (int(places[last]) if following else -1)
            if at >= (accepted[following] if following < len(accepted) else len(places)):
                continue
        # Nor do the repeats that the reader put back.
        fault = None if change.fault == "stuck" and is_filled[at] else change.fault
        if fault != shown:
            shown = fault
            yield at, shown
