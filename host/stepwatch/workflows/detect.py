"""Replay a channel through a detector on the host."""

from dataclasses import dataclass

import numpy as np

from stepwatch.detectors.recipe import Recipe
from stepwatch.logs import Channel


@dataclass(frozen=True)
class Finding:
    """An alarm in a log. Rows count from 1, missing readings included."""

    event: str
    channel: str
    row: int
    change_row: int
    shift: float
    time: str | None


def detect(channel: Channel, recipe: Recipe) -> list[Finding]:
    alarms = recipe.mirror().process(channel.readings)
    accepted = np.flatnonzero(np.isfinite(channel.readings))
    findings = []
    for alarm in alarms:
        row, change_row = int(accepted[alarm.t - 1]) + 1, int(accepted[alarm.change]) + 1
        findings.append(
            Finding("alarm", channel.name, row, change_row, alarm.shift, channel.time_of(row))
        )
    return findings
