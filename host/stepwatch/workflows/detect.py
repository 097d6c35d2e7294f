"""Replay a channel through a detector on the host."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stepwatch.channel import Channel, as_channel
from stepwatch.detectors.mirror import Mirror
from stepwatch.detectors.recipe import Recipe


@dataclass(frozen=True)
class Finding:
    """An event in a log. Rows count from 1, missing readings included."""

    event: str  # "alarm", "fault" or "recovered"
    channel: str
    row: int
    change_row: int | None = None  # the first row at the new level
    shift: float | None = None
    fault: str | None = None  # "stuck" or "dead"
    time: str | None = None


def detect(readings: Channel | ArrayLike, detector: Mirror) -> list[Finding]:
    """Run a new copy of `detector` over the readings, and return its events in order."""
    channel = as_channel(readings)
    detector = Recipe.of(detector).mirror()
    alarms = detector.process(channel.readings)
    accepted = np.flatnonzero(~detector._is_missing(channel.readings))
    findings = []
    for alarm in alarms:
        at, change_row = int(accepted[alarm.t - 1]), channel.row_of(int(accepted[alarm.change]))
        row, time = channel.row_of(at), channel.time_of(at)
        findings.append(Finding("alarm", channel.name, row, change_row, alarm.shift, time=time))
    for change in detector._faults:
        event = "fault" if change.fault else "recovered"
        row, time = channel.row_of(change.row - 1), channel.time_of(change.row - 1)
        findings.append(Finding(event, channel.name, row, fault=change.fault, time=time))
    return sorted(findings, key=lambda finding: finding.row)
