"""Receive boards' events, commit them, and only then acknowledge them."""

import contextlib
import math
import queue
import sqlite3
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

from stepwatch.errors import StepwatchError
from stepwatch.link.frames import Frame, command
from stepwatch.monitoring.broker import parse_broker
from stepwatch.monitoring.events import Event
from stepwatch.monitoring.fleet import Fleet, board_problems
from stepwatch.monitoring.incidents import Incidents
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.outputs import Output, open_outputs
from stepwatch.monitoring.reader import Inbox, Reader
from stepwatch.monitoring.schema import unusable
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
        self._frames = 0

    def __enter__(self) -> Self:
        self._readers: list[Reader] = []
        self._outputs: list[Output] = []
        with contextlib.ExitStack() as self._cleanup:
            try:
                self._journal = journal = Journal(self._path)
                self._cleanup.callback(journal.close)
                self._fleet = Fleet(journal, self._ports, self._silence_s)
                self._last_alarms = journal.store.latest("alarm")
                for output in open_outputs(self._broker, self._metrics, journal, self._readers):
                    self._add_output(output)
            except sqlite3.Error as error:
                raise unusable(self._path, error) from None
            self._readers += (Reader(port, self._inbox) for port in self._ports)
            self._cleanup = self._cleanup.pop_all()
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
        problems = [self._journal.problem, self._journal.warning]
        problems += (output.problem for output in self._outputs)
        problems += (problem for reader in self._readers for problem in board_problems(reader))
        return [problem for problem in problems if problem]

    def poll(self, timeout_s: float = 0.1) -> list[Event]:
        """Wait up to `timeout_s` for news, and return the events that are new."""
        return self._poll(timeout_s, is_last=False)

    def _add_output(self, output: Output) -> None:
        self._outputs.append(output)
        self._cleanup.callback(output.close)

    def _poll(self, timeout_s: float, is_last: bool) -> list[Event]:
        events: list[Event] = []
        acknowledgements = []
        for reader, frame, received in self._receive(timeout_s):
            reader.status.update(frame, received)
            events += self._fleet.hear(reader, frame, received)
            if frame.kind in EVENTS:
                events.append(self._fleet.event(reader.status, frame))
                acknowledgements.append((reader, command("ack", frame.boot, frame.sequence)))
        if self._inbox.empty():
            events += self._fleet.silences(self._readers)
        new = self._journal.add(events)
        if self._incidents:  # the last poll waits for no more of their alarms
            now = time.monotonic()
            incidents = [*self._incidents.update(new, now)]
            incidents += self._incidents.update((), math.inf if is_last else now)
            new += self._journal.add(incidents)
        if self._journal.write():
            for reader, acknowledgement in acknowledgements:
                reader.send(acknowledgement)
        for event in new:
            last = self._last_alarms.get(key := (event.board, event.channel))
            if event.event == "alarm":
                self._last_alarms[key] = event
            elif last and event.alarm == last.id:
                self._last_alarms[key] = replace(last, after=event.after)
        for output in self._outputs:
            output.update(new)
        return new

    def _receive(self, timeout_s: float) -> list[tuple[Reader, Frame, float]]:
        with contextlib.suppress(queue.Empty):
            first = self._inbox.get(timeout=timeout_s)
            received = [first, *(self._inbox.get() for _ in range(self._inbox.qsize()))]
            self._frames += len(received)
            return received
        return []
