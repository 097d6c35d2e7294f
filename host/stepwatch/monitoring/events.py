"""What the monitor stores and reports."""

from dataclasses import dataclass

from stepwatch.link.clock import BoardClock, iso_time
from stepwatch.link.frames import Frame
from stepwatch.text import amount, counted


@dataclass(frozen=True)
class Event:
    event: str  # alarm, fault, recovered, reset, overflow, silent or back
    id: str  # the same however often the event is sent
    time: str
    board: str
    channel: str | None = None
    shift: float | None = None
    value: float | None = None
    change_time: str | None = None
    fault: str | None = None
    lost: int | None = None

    def fields(self) -> dict[str, str | float]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def words(self) -> str:
        if self.event == "alarm" and self.shift is not None:
            return f"moved by {amount(self.shift, signed=True)}"
        if self.event == "overflow":
            return f"{counted(self.lost or 0, 'event')} did not fit the board's queue"
        return self.fault or _WORDS.get(self.event, "")


_WORDS = {
    "reset": "the board restarted",
    "silent": "the board has gone silent",
    "back": "the board is back",
}


def board_event(frame: Frame, clock: BoardClock) -> Event:
    at_s = min(max(frame.number("at") or 0, 0), frame.uptime_s)
    moment = clock.wall_time(at_s)
    ago_s = frame.number("ago")
    return Event(
        frame.kind,
        # The uptime keeps two boots apart even on a port with no random numbers.
        f"{frame.board}-{frame.boot}-{frame.sequence}-{round(at_s * 1000)}",
        iso_time(moment),
        frame.board,
        frame.fields.get("channel"),
        frame.number("shift"),
        frame.number("value"),
        None if ago_s is None else iso_time(moment - ago_s),
        frame.fields.get("fault"),
    )
