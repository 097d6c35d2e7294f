"""What the monitor notices of boards by itself: resets, overflows and silence."""

import math
import time
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

from stepwatch.database.events import Event, board_event
from stepwatch.hosted.carrier import Hosted
from stepwatch.link.clock import MOST_DRIFT, SLACK_S, iso_time
from stepwatch.link.frames import Frame
from stepwatch.link.status import BoardStatus, silence_advice
from stepwatch.link.wireless import Wireless
from stepwatch.monitoring.hearing.reader import Reader
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.timekeeper import Timekeeper

_RANDOM_BOOT_DIGITS = 8


class Fleet:
    def __init__(
        self, journal: Journal, timekeeper: Timekeeper, ports: Sequence[str], silence_s: float
    ) -> None:
        self._journal, self._timekeeper, self._silence_s = journal, timekeeper, silence_s
        timekeeper.before_jump.append(self._jump)
        # By board, or by port until a board has been heard on it.
        self._heard = {self.expected(port): time.monotonic() for port in ports}
        self._has_jumped: dict[str, bool] = {}  # the clock, since each board was last heard
        latest = journal.store.latest("silent", "back").values()
        # Each with its event's kind, which tells a lost source from a board.
        self._silent = {event.board: event.kind for event in latest if event.event == "silent"}

    def expected(self, port: str) -> str:
        return self._journal.note(f"port {port}", port)

    def expect(self, port: str) -> None:
        self._heard.setdefault(self.expected(port), time.monotonic())

    def forget(self, board: str) -> None:
        self._heard.pop(board, None)
        self._silent.pop(board, None)

    def hear(self, reader: Reader, frame: Frame, received: float) -> Iterator[Event]:
        """Take a frame that `reader.status` has had, and yield what is news in it."""
        port = reader.connection.port
        self._journal.set_note(f"port {port}", frame.board)
        self._heard.pop(port, None)
        self._heard.setdefault(frame.board, received)
        if frame.kind != "halt" and reader.status.away is None:
            reader.heard = self._heard[frame.board] = received
            for name in sorted(self._silent.keys() & {port, frame.board}):
                yield replace(self._now("back", name), kind=self._silent.pop(name))
        status = reader.status
        if frame.kind != "data" or status.restarted:  # readings come often, and tell nothing new
            start = yield from self._reset(status, frame)
            yield from self._overflow(status, frame, start)

    def silences(self, readers: Sequence[Reader]) -> Iterator[Event]:
        for reader in readers:
            if reader.is_lent:
                reader.heard = self._heard[reader.status.board] = time.monotonic()
            reader.silent = time.monotonic() - reader.heard > self._silence_s
        for name, heard in self._heard.items():
            if time.monotonic() - heard > self._silence_s and name not in self._silent:
                away = next((one.status.away for one in readers if one.status.board == name), None)
                self._silent[name] = kind = None if away is None else "source"
                cause = away or self._why_not_calling(name, readers)
                yield replace(self._now("silent", name), kind=kind, error=cause)

    def event(self, status: BoardStatus, frame: Frame) -> Event:
        timekeeper, clock = self._timekeeper, status.clock
        if not (born := frame.fields.get("born")):
            return board_event(frame, lambda at: timekeeper.date(clock.moment(at)))
        # It is from before a restart. If that start was never heard, the restart is all we know.
        started = timekeeper.starts(frame.board).get(born, math.inf)
        restarted = timekeeper.date(clock.moment(0))
        earlier = replace(frame, boot=born[:16], uptime_s=1e10)
        event = board_event(earlier, lambda at: min(started + at, restarted))
        if timekeeper.exempt(event.id, frame.board, born):  # so the restart's date says nothing
            return board_event(earlier, lambda at: started + at)
        return event

    def _why_not_calling(self, board: str, readers: Sequence[Reader]) -> str | None:
        for carrier in (reader.connection.carrier for reader in readers):
            if isinstance(carrier, Wireless) and self.expected(carrier.port) == board:
                return carrier.why_absent()
        return None

    def _jump(self) -> None:
        self._has_jumped = dict.fromkeys(self._has_jumped, True)

    def _now(self, kind: str, board: str) -> Event:
        now = self._timekeeper.now()
        return Event(kind, f"{board}-{kind}-{now:.3f}", iso_time(now), board)

    def _reset(self, status: BoardStatus, frame: Frame) -> Generator[Event, None, str]:
        """Yield a reset if there was one, and return the name of this start."""
        journal, timekeeper, board = self._journal, self._timekeeper, frame.board
        boot, lost = journal.note(f"boot {board}", (frame.boot, 0))
        starts, started = timekeeper.starts(board), timekeeper.date(status.clock.moment(0))
        has_jumped, self._has_jumped[board] = self._has_jumped.get(board), False
        noted = started if has_jumped else starts.get(frame.boot, started)  # a jump is no restart
        has_moved = started - noted > SLACK_S + MOST_DRIFT * abs(timekeeper.now() - noted)
        repeats = status.restarted or (len(frame.boot) < _RANDOM_BOOT_DIGITS and has_moved)
        name = f"{board}-{frame.boot}"
        if boot != frame.boot or repeats:
            name += f"-{started:.0f}" * (frame.boot in starts)
            if not status.is_planned:
                yield Event("reset", f"{name}-reset", iso_time(started), board)
            journal.set_note(f"lost {board}", lost)
            lost = -1  # until a heartbeat tells how many of them it has carried over
        journal.set_note(f"boot {board}", [frame.boot, lost])
        if repeats or has_jumped or frame.boot not in starts or started < noted - 1:
            timekeeper.note_start(board, frame.boot, status.clock.moment(0))
        return name

    def _overflow(self, status: BoardStatus, frame: Frame, name: str) -> Iterator[Event]:
        journal, board = self._journal, frame.board
        lost = journal.note(f"boot {board}")[1]
        now = iso_time(self._timekeeper.date(status.clock.moment(frame.uptime_s)))
        if lost < 0 and frame.kind == "beat":
            lost = min(status.carried, journal.note(f"lost {board}", 0))
            if status.unsaved & 2:
                yield Event("overflow", f"{name}-unsaved", now, board, fault="unsaved")
        if 0 <= lost < status.lost:
            yield Event(
                "overflow", f"{name}-lost-{status.lost}", now, board, lost=status.lost - lost
            )
            lost = status.lost
        journal.set_note(f"boot {board}", [frame.boot, lost])


def link_problem(reader: Reader) -> str | None:
    if reader.is_lent:
        return None
    connection, halted = reader.connection, reader.status.halted
    if halted and not connection.problem:
        return f"the program on {connection.port} stopped with {halted}: flash again"
    advice = silence_advice(connection) if reader.silent else None
    return connection.problem or reader.status.away or advice


def board_problems(reader: Reader) -> list[str]:
    """Return what keeps a board's alarms from being raised or kept, each with its cure."""
    if problem := link_problem(reader):
        return [problem]
    status, problems = reader.status, []
    if bare := [name for name, c in list(status.channels.items()) if c.state == "uncalibrated"]:
        problems.append(
            f"nothing watches {', '.join(sorted(bare))} on {status.name or status.board}: "
            "give it a profile, --learn, --above or --below with `stepwatch board`"
        )
    if status.unsaved & 1:
        problems.append(
            f"{status.name or status.board} cannot save its events, so a reset would lose them: "
            "free some of its flash memory, or have it raise fewer alarms"
        )
    if isinstance(carrier := reader.connection.carrier, Hosted):
        problems += carrier.warnings
    return problems + reader.sight_warnings
