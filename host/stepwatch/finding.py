"""What `detect` lists."""

from dataclasses import dataclass
from typing import Any

from stepwatch.channel import Channel


@dataclass(frozen=True)
class Finding:
    """An event in a log. Rows count from 1, missing readings included."""

    event: str  # "alarm", "cleared", "fault", "recovered", "paused" or "resumed"
    channel: str
    row: int
    change_row: int | None = None  # the first row at the new level
    shift: float | None = None
    fault: str | None = None  # "stuck" or "dead"
    time: str | None = None
    kind: str | None = None  # what changed
    before: float | None = None
    after: float | None = None  # of an excursion, the furthest that it went
    back_to: float | None = None  # where it came back to
    back_row: int | None = None  # the first that was most of the way back
    channels: str | None = None  # the companions, in an event of a comparison


def finding_at(channel: Channel, index: int, event: str, **fields: Any) -> Finding:
    row, time = channel.row_of(index), channel.time_of(index)
    return Finding(event, channel.name, row, time=time, **fields)
