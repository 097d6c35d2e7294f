"""What the monitor stores and reports."""

from collections.abc import Callable
from dataclasses import dataclass

from stepwatch.link.clock import iso_time
from stepwatch.link.frames import Frame
from stepwatch.text import amount, between, counted


@dataclass(frozen=True)
class Event:
    event: str  # docs/monitoring.md lists them
    id: str  # the same however often the event is sent
    time: str
    board: str
    channel: str | None = None
    shift: float | None = None
    value: float | None = None
    change_time: str | None = None
    fault: str | None = None
    lost: int | None = None
    kind: str | None = None
    before: float | None = None
    after: float | None = None
    alarm: str | None = None  # the id of the alarm that has settled
    channels: str | None = None  # all those of an incident
    while_off: bool | None = None  # the change came while the board was off

    def fields(self) -> dict[str, str | float]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def words(self) -> str:
        return self._what() + " while the board was off" * bool(self.while_off)

    def _what(self) -> str:
        if self.channels:
            return f"changed: {self.channels}"
        if self.before is not None and self.after is not None:
            levels = between(self.before, self.after)
            if self.event == "settled":
                return f"in all, it moved {levels}"
            return f"{_KINDS.get(self.kind or '', 'moved')} {levels}"
        if self.event == "alarm" and self.shift is not None:
            return f"moved by {amount(self.shift, signed=True)}"
        if self.event == "overflow" and self.fault:
            return "events may have been lost: the board had used up its saves when it restarted"
        if self.event == "overflow":
            return f"{counted(self.lost or 0, 'event')} did not fit the board's queue"
        return self.fault or _WORDS.get(self.event, "")


_KINDS = {
    "range": "left its ordinary range,",
    "cycle": "stopped cycling,",
    "limit": "passed its limit,",
    "spread": "changed its spread",
    "counter": "changed its rate",
    "angle": "turned",
}
_WORDS = {
    "cleared": "is back within its limit",
    "reset": "the board restarted",
    "silent": "the board has gone silent",
    "back": "the board is back",
}


def board_event(frame: Frame, wall_time: Callable[[float], float]) -> Event:
    at_s = min(max(frame.number("at") or 0, 0), frame.uptime_s)
    moment = wall_time(at_s)
    ago_s = frame.number("ago")

    def name(sequence: int) -> str:
        # The uptime keeps two boots apart even on a port with no random numbers.
        return f"{frame.board}-{frame.boot}-{sequence}-{round(at_s * 1000)}"

    return Event(
        frame.kind,
        name(frame.sequence),
        iso_time(moment),
        frame.board,
        frame.fields.get("channel"),
        frame.number("shift"),
        frame.number("value"),
        None if ago_s is None else iso_time(moment - ago_s),
        frame.fields.get("fault"),
        kind=frame.fields.get("kind", "level" if frame.kind == "alarm" else None),
        before=frame.number("before"),
        after=frame.number("after"),
        alarm=name(frame.count("alarm")) if frame.kind == "settled" else None,
        while_off="while_off" in frame.fields or None,
    )
