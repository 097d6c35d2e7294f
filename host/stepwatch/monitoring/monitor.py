"""Receive boards' events, commit them, and only then acknowledge them."""

import contextlib
import math
import queue
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

from stepwatch.database.events import Event
from stepwatch.database.requests import has_monitor
from stepwatch.database.schema import unusable
from stepwatch.errors import StepwatchError
from stepwatch.hosted.folders import HostedBoards
from stepwatch.hosted.home_assistant.source import HomeAssistant, Progress, no_progress
from stepwatch.link.frames import Frame, command
from stepwatch.link.trace import parse_trace
from stepwatch.monitoring.addresses import link_base
from stepwatch.monitoring.computer import Computer
from stepwatch.monitoring.hearing.directory import Directory
from stepwatch.monitoring.hearing.fleet import Fleet, board_problems
from stepwatch.monitoring.hearing.reader import Inbox, Reader
from stepwatch.monitoring.hearing.request_handler import RequestHandler
from stepwatch.monitoring.hearing.roster import Roster, callers_address
from stepwatch.monitoring.incidents import Incidents
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.messages.ping import Pinger
from stepwatch.monitoring.mqtt.broker import parse_broker
from stepwatch.monitoring.output import Output
from stepwatch.monitoring.outputs import Outputs
from stepwatch.monitoring.recorder import Recorder, check_keeping
from stepwatch.monitoring.reminders import Reminders
from stepwatch.monitoring.timekeeper import Timekeeper
from ustepwatch._wire import EVENTS

_MOST_FRAMES = 10_000


class Monitor:
    """Use it in a `with` block, and loop over it or call `poll` to get each new event once."""

    def __init__(
        self,
        ports: Sequence[str] = (),
        database: str | Path = "stepwatch.db",
        *,
        silence_s: float = 15,
        mqtt: str | None = None,
        mqtt_credentials: str | Path | None = None,
        mqtt_ca: str | Path | None = None,
        mqtt_discovery: str = "homeassistant",
        metrics: str | None = None,
        together_s: float | None = None,
        keep_s: float | None = None,
        keep_mb: float | None = None,
        web: str | int | None = None,
        notify: str | Path | bool | None = None,
        page_url: str | None = None,
        ping: str | bool | None = None,
        listen: str | int | None = None,
        topics: Sequence[str] = (),
        sensors: Sequence[str | Path] = (),
        rate_hz: float | None = None,
        false_alarms: str | None = None,
        home_assistant: str | None = None,
        home_assistant_token: str | Path | None = None,
        entities: Sequence[str] = (),
    ) -> None:
        self._incidents = Incidents(together_s) if together_s else None
        if not mqtt and (mqtt_credentials or mqtt_ca):
            raise StepwatchError("say where the broker is: add --mqtt mqtt://HOST")
        broker = parse_broker(mqtt, mqtt_credentials, mqtt_ca, mqtt_discovery) if mqtt else None
        broker = broker and replace(broker, incidents=bool(together_s))
        alarm = "incident" if together_s else "alarm"
        page_url = page_url and link_base(page_url)
        self._wanted = Outputs(broker, metrics, str(web or ""), notify, page_url, ping, alarm)
        check_keeping(keep_s, keep_mb)
        self._keeping = keep_s, keep_mb
        if not home_assistant and (home_assistant_token or entities):
            raise StepwatchError("say where Home Assistant is: add --home-assistant URL")
        home = home_assistant and HomeAssistant(home_assistant, home_assistant_token, entities)
        self._unintroduced, sources = home or None, [home.source] if home else []
        self._hosted = HostedBoards(topics, sensors, rate_hz, broker, false_alarms, sources)
        self._listen = None if listen is None else callers_address(listen)
        if isinstance(ports, str) or not (ports or self._listen or topics or sensors or home):
            raise StepwatchError("give a list of one or more ports")
        self._ports = list(dict.fromkeys(ports))
        self._path = database
        self._silence_s, self._computer = silence_s, Computer()
        self._inbox: Inbox = queue.Queue(_MOST_FRAMES)
        self._frames = 0

    def __enter__(self) -> Self:
        self._introduce(lambda _: None, no_progress)
        self._readers: list[Reader] = []
        self._outputs: list[Output] = []
        with contextlib.ExitStack() as self._cleanup:
            try:
                self._journal = journal = Journal(self._path)
                self._cleanup.callback(journal.close)
                self._timekeeper = timekeeper = Timekeeper(journal, self._computer)
                self._fleet = Fleet(journal, timekeeper, self._ports, self._silence_s)
                self._last_alarms = journal.store.latest("alarm")
                self._directory, self._reminders = Directory(journal), Reminders(journal)
                self._recorder = recorder = Recorder(journal, timekeeper, *self._keeping)
                self._add_output(recorder)
                self._roster = roster = Roster(journal, self._fleet, self._inbox, self._readers)
                self._cleanup.callback(roster.close)
                if self._listen:
                    roster.answer_calls(*self._listen)
                self._requests = RequestHandler(journal, roster)
                self._add_output(self._requests)
                for output in self._wanted.open(journal, self._readers, recorder, self._troubles):
                    self._add_output(output)
            except sqlite3.Error as error:
                raise unusable(self._path, error) from None
            for carrier in self._hosted.carriers(self._path):
                roster.attach(carrier)
            roster.start(self._ports)
            self._cleanup = self._cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._requests.close()  # first, since a change that is under way needs its port
        self._roster.close()
        self._cleanup.close()

    def __iter__(self) -> Iterator[Event]:
        while True:
            yield from self.poll()

    def problems(self) -> list[str]:
        """Return what is wrong at the moment, each with its cure."""
        problems = [*self._troubles(), self._journal.warning]
        problems += (
            problem for reader in list(self._readers) for problem in board_problems(reader)
        )
        return [problem for problem in problems if problem]

    def poll(self, timeout_s: float = 0.1) -> list[Event]:
        """Wait up to `timeout_s` for news, and return the events that are new."""
        return self._poll(timeout_s, is_last=False)

    def _introduce(self, tell: Callable[[str], None], progress: Progress) -> None:
        """Choose and calibrate Home Assistant's sensors, once, before any silence is timed."""
        home, self._unintroduced = self._unintroduced, None
        if home and not has_monitor(self._path):
            home.introduce(self._path, self._hosted.budget, tell, progress)

    def _troubles(self, but: Output | None = None) -> list[str]:
        problems = [output.problem for output in self._outputs if output is not but]
        if not isinstance(but, Pinger):  # which a stranger's calls must not stop
            problems += self._roster.warnings()
        return [problem for problem in (self._journal.problem, *problems) if problem]

    def _add_output(self, output: Output) -> None:
        self._outputs.append(output)
        self._cleanup.callback(output.close)

    def _poll(self, timeout_s: float, is_last: bool) -> list[Event]:
        events: list[Event] = []
        acknowledgements = []
        frames = self._receive(timeout_s)
        self._timekeeper.check()  # after the wait, in which the clock may have been set
        for reader, sent, received in frames:
            if not (frame := self._roster.admit(reader, sent, received)):
                continue
            reader.status.update(frame, self._timekeeper.moment(received))
            events += self._fleet.hear(reader, frame, received)
            events += self._directory.hear(reader, frame)
            self._recorder.hear(reader, frame)
            if frame.kind == "trace":
                if trace := parse_trace(frame):
                    self._journal.traces[self._fleet.event(reader.status, frame).id] = trace
                acknowledgements.append((reader, command("traced", frame.boot, frame.sequence)))
            elif frame.kind in EVENTS:
                events.append(self._fleet.event(reader.status, frame))
                acknowledgements.append((reader, command("ack", frame.boot, frame.sequence)))
        if self._inbox.empty():
            events += self._fleet.silences(self._readers)
        if not events:  # a trouble's end may be among them
            events += self._reminders.due(self._readers)
        self._directory.update(self._readers)
        new = self._journal.add(map(self._directory.labelled, events))
        if self._incidents:  # the last poll waits for no more of their alarms
            now = time.monotonic()
            incidents = [*self._incidents.update(new, now)]
            incidents += self._incidents.update((), math.inf if is_last else now)
            new += self._journal.add(incidents)
        self._timekeeper.save()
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
