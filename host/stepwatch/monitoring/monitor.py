"""Receive boards' events, commit them, and only then acknowledge them."""

import contextlib
import math
import queue
import sqlite3
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

from stepwatch.errors import StepwatchError
from stepwatch.link.clock import iso_time
from stepwatch.link.frames import Frame, command
from stepwatch.link.status import silence_advice
from stepwatch.monitoring.broker import parse_broker
from stepwatch.monitoring.events import Event, board_event
from stepwatch.monitoring.incidents import Incidents
from stepwatch.monitoring.outputs import Output, open_outputs
from stepwatch.monitoring.reader import Inbox, Reader
from stepwatch.monitoring.store import Store, unusable
from ustepwatch._wire import EVENTS

_MOST_FRAMES = 10_000


class Monitor:
    """Use it in a `with` block, and loop over it or call `poll` to get each new event once."""

    def __init__(
        self,
        ports: Sequence[str],
        database: str | Path = "stepwatch.db",
        *,
        silence_s: float = 15,
        mqtt: str | None = None,
        mqtt_credentials: str | Path | None = None,
        mqtt_ca: str | Path | None = None,
        mqtt_discovery: str = "homeassistant",
        metrics: str | None = None,
        together_s: float | None = None,
    ) -> None:
        self._incidents = Incidents(together_s) if together_s else None
        if not mqtt and (mqtt_credentials or mqtt_ca):
            raise StepwatchError("say where the broker is: add --mqtt mqtt://HOST")
        self._broker = (
            parse_broker(mqtt, mqtt_credentials, mqtt_ca, mqtt_discovery) if mqtt else None
        )
        if self._broker and together_s:
            self._broker = replace(self._broker, incidents=True)
        self._metrics = metrics
        if isinstance(ports, str) or not ports:
            raise StepwatchError("give a list of one or more ports")
        self._ports = list(dict.fromkeys(ports))
        self._path = database
        self._silence_s = silence_s
        self._inbox: Inbox = queue.Queue(_MOST_FRAMES)
        self._unsaved: deque[Event] = deque(maxlen=1000)  # the host's own, which nobody repeats
        self._store_problem: str | None = None
        self._frames = 0

    def __enter__(self) -> Self:
        self._readers: list[Reader] = []
        self._outputs: list[Output] = []
        with contextlib.ExitStack() as stack:
            self._store = stack.enter_context(contextlib.closing(Store(self._path, create=True)))
            try:
                self._boards = self._store.boards()
                self._last_alarms = self._store.last_alarms()
                for output in open_outputs(self._broker, self._metrics, self._store, self._readers):
                    self._outputs.append(stack.enter_context(contextlib.closing(output)))
            except sqlite3.Error as error:
                raise unusable(self._path, error) from None
            self._readers += (Reader(port, self._inbox) for port in self._ports)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        for reader in self._readers:
            reader.stop()
        for reader in self._readers:
            reader.join()
        self._cleanup.close()

    def __iter__(self) -> Iterator[Event]:
        while True:
            yield from self.poll()

    def problems(self) -> list[str]:
        """Return what is wrong at the moment, each with its cure."""
        problems = [self._store_problem, *(output.problem for output in self._outputs)]
        for reader in self._readers:
            connection, halted = reader.connection, reader.status.halted
            problems.append(
                connection.problem
                or (
                    halted
                    and f"the program on {connection.port} stopped with {halted}: flash again"
                )
                or (silence_advice(connection) if reader.silent else None)
            )
        return [problem for problem in problems if problem]

    def poll(self, timeout_s: float = 0.1) -> list[Event]:
        """Wait up to `timeout_s` for news, and return the events that were newly stored."""
        new = self._store_news(timeout_s)
        if self._incidents:
            self._unsaved += self._incidents.update(new, time.monotonic())
        for output in self._outputs:
            output.update(new)
        return new

    def _last_incidents(self) -> list[Event]:
        """Return those that are still open, without waiting for more of their alarms."""
        if not self._incidents:
            return []
        self._unsaved += self._incidents.update((), math.inf)
        return self.poll(0)

    def _store_news(self, timeout_s: float) -> list[Event]:
        events: list[Event] = []
        acknowledgements = []
        boards: dict[str, tuple[str, int]] = {}
        for reader, frame, received in self._receive(timeout_s):
            reader.status.update(frame, received)
            if frame.kind != "halt":
                reader.heard = received
            events += self._board_news(reader, frame, boards)
            if frame.kind in EVENTS:
                events.append(board_event(frame, reader.status.clock))
                acknowledgements.append((reader, command("ack", frame.boot, frame.sequence)))
        self._note_silences()
        if not (events or boards or self._unsaved):
            return []
        try:
            new = self._store.add([*self._unsaved, *events], boards)
        except sqlite3.Error as error:
            self._store_problem = (
                f"cannot write to {self._path} ({error}), so alarms wait on the boards: "
                "free some disk space, or close what holds the database"
            )
            return []
        self._store_problem = None
        self._unsaved.clear()
        self._boards |= boards
        for reader, acknowledgement in acknowledgements:
            reader.send(acknowledgement)
        for event in new:
            last = self._last_alarms.get(key := (event.board, event.channel))
            if event.event == "alarm":
                self._last_alarms[key] = event
            elif last and event.alarm == last.id:
                self._last_alarms[key] = replace(last, after=event.after)
        return new

    def _receive(self, timeout_s: float) -> list[tuple[Reader, Frame, float]]:
        with contextlib.suppress(queue.Empty):
            first = self._inbox.get(timeout=timeout_s)
            received = [first, *(self._inbox.get() for _ in range(self._inbox.qsize()))]
            self._frames += len(received)
            return received
        return []

    def _board_news(
        self, reader: Reader, frame: Frame, boards: dict[str, tuple[str, int]]
    ) -> Iterator[Event]:
        """Yield a reset or an overflow that is new to the database, and note it in `boards`."""
        status = reader.status
        known = boards.get(frame.board) or self._boards.get(frame.board)
        boot, lost = known or (frame.boot, 0)
        name = f"{frame.board}-{frame.boot}"
        if boot != frame.boot:
            lost = 0
            yield Event("reset", f"{name}-reset", iso_time(status.clock.wall_time(0)), frame.board)
        if status.lost > lost:
            now = iso_time(status.clock.wall_time(frame.uptime_s))
            yield Event(
                "overflow", f"{name}-lost-{status.lost}", now, frame.board, lost=status.lost - lost
            )
        if known != (state := (frame.boot, max(lost, status.lost))):
            boards[frame.board] = state

    def _note_silences(self) -> None:
        for reader in self._readers:
            silent = time.monotonic() - reader.heard > self._silence_s
            if silent != reader.silent and self._inbox.empty():
                reader.silent = silent
                kind, now = "silent" if silent else "back", time.time()
                board = reader.status.board or reader.connection.port  # if it has never spoken
                self._unsaved.append(Event(kind, f"{board}-{kind}-{now:.3f}", iso_time(now), board))
