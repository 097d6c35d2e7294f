"""What a board's heartbeats say of it."""

import time
from collections import deque
from dataclasses import dataclass, field

from stepwatch.errors import StepwatchError
from stepwatch.link.cable import Cable
from stepwatch.link.clock import BoardClock
from stepwatch.link.connection import Connection
from stepwatch.link.frames import MOST_SENSORS, Frame
from stepwatch.sight import Sight

_TRACE_LENGTH = 60


@dataclass
class ChannelStatus:
    state: str = ""  # watching, learning, waiting, uncalibrated, or a fault
    value: float | None = None
    score: float | None = None
    scale: float | None = None
    error: str = ""
    unit: str = ""
    trace: deque[float | None] = field(default_factory=lambda: deque(maxlen=_TRACE_LENGTH))
    sight: Sight = field(default_factory=Sight)
    traced: int = -1  # the number of the latest sample in it
    title: str = ""  # to show in place of its name


@dataclass
class BoardStatus:
    board: str = ""
    name: str = ""
    boot: str = ""
    profile: str = ""
    setup: str = ""  # its id; "none" from a user's own App, and empty from firmware before 0.3
    on_trial: bool = False
    wifi: str = ""  # how its call to a monitor stands, if it makes one
    rate_hz: float | None = None
    block: int = 0  # samples that it takes together, if a timer reads them
    channel_count: int = 0
    waiting: int = 0
    lost: int = 0
    late: int = 0
    carried: int = 0  # of `lost`, those of earlier starts
    unsaved: int = 0  # see this package's docstring
    uptime_s: float = 0
    restarted: bool = False  # at the latest frame, under the same boot
    halted: str = ""  # why the application is not running
    is_undone: bool = False  # and so it goes back to its last setup
    is_hosted: bool = False  # it runs on this computer
    is_planned: bool = False  # and this start follows no failure
    away: str | None = None  # why its sensors' source is lost, if it is. Empty while it connects
    channels: dict[str, ChannelStatus] = field(default_factory=dict)
    clock: BoardClock = field(default_factory=BoardClock)

    def update(self, frame: Frame, received: float) -> None:
        # Without random numbers a boot may repeat, and only the uptime tells of a restart.
        self.restarted = (frame.board, frame.boot) == (self.board, self.boot) and (
            frame.uptime_s < self.uptime_s
        )
        self.uptime_s = frame.uptime_s
        if self.restarted or (frame.board, frame.boot) != (self.board, self.boot):
            self.clock = BoardClock()
            self.board, self.boot = frame.board, frame.boot
            self.name, self.channels = "", {}
            self.channel_count = self.waiting = self.lost = self.late = 0
            self.carried = self.unsaved = 0
        self.clock.observe(frame.boot, frame.uptime_s, received)
        self.halted = frame.fields.get("error", "?") if frame.kind == "halt" else ""
        self.is_undone = bool(self.halted) and "undone" in frame.fields
        if frame.kind == "beat":
            if self.setup != (setup := frame.fields.get("setup", "")):
                self.channels = {}
            self.setup, self.on_trial = setup, "trial" in frame.fields
            self.wifi, self.away = frame.fields.get("wifi", ""), frame.fields.get("away")
            self.is_hosted, self.is_planned = "hosted" in frame.fields, "planned" in frame.fields
            self.name, self.profile = frame.fields.get("name", ""), frame.fields.get("profile", "")
            self.rate_hz, self.block = frame.number("rate"), frame.count("block")
            counts = map(frame.count, ("channels", "waiting", "lost", "late"))
            self.channel_count, self.waiting, self.lost, self.late = counts
            self.carried, self.unsaved = frame.count("carried"), frame.count("unsaved")
        name = frame.fields.get("channel", "")
        if frame.kind == "level" and (name in self.channels or len(self.channels) < MOST_SENSORS):
            channel = self.channels.setdefault(name, ChannelStatus())
            channel.state, channel.title = (frame.fields.get(key, "") for key in ("state", "title"))
            channel.error, channel.unit = (frame.fields.get(key, "") for key in ("error", "unit"))
            channel.value, channel.score = frame.number("value"), frame.number("score")
            channel.scale = frame.number("scale")
            channel.sight = Sight.of(*map(frame.number, ("step", "sure", "low", "high")))
            # A slow board repeats its latest reading at every heartbeat.
            sample = int(frame.uptime_s * min(abs(self.rate_hz or 1), 1))
            if sample != channel.traced:
                channel.traced = sample
                channel.trace.append(channel.value)


TOO_LARGE = "it is too large for the board's memory"


class Halted(StepwatchError):
    def __init__(self, status: BoardStatus, cure: str = "") -> None:
        self.status, self.is_undone = status, status.is_undone
        cause = f"the board's program stopped with {status.halted}"
        if status.is_undone:
            cause = f"the new setup failed with {status.halted}, so the board is as it was"
        super().__init__(f"{cause}: {cure or failure_cure(status.halted)}")


def failure_cure(error: str) -> str:
    if "MemoryError" in error:
        return f"{TOO_LARGE}. Use fewer channels or a shorter --window, or flash with --no-traces"
    if "ENOSPC" in error or "OSError(28" in error:
        return "free some of its flash memory"
    if "meanwhile" in error or "on the way" in error:
        return "try again"
    if "is not a setting" in error:
        return "its firmware is too old for that profile. Update it with `stepwatch flash`"
    return "mend the sensor file, the pin or the wiring, and try again"


def await_heartbeat(connection: Connection, timeout_s: float) -> BoardStatus:
    """Return the board's status once every channel has reported, and any trial is over."""
    status = BoardStatus()
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        for frame in connection.read():
            status.update(frame, time.monotonic())
        if status.halted:
            raise Halted(status)
        if 0 < status.channel_count <= len(status.channels) and not status.on_trial:
            return status
    raise StepwatchError(connection.problem or silence_advice(connection))


def silence_advice(connection: Connection) -> str:
    if connection.parser.other_version:
        return f"{connection.port} speaks a newer line format: update stepwatch"
    if not isinstance(connection.carrier, Cable):
        return f"no heartbeat from {connection.port}: its program is starting, or a sensor hangs"
    return f"no heartbeat from {connection.port}: reset the board, or run `stepwatch flash`"
