"""Send events to people through Apprise, and again if need be, but not without end."""

import contextlib
import os
import re
import sqlite3
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

from apprise import NotifyType

from stepwatch.database.boards import known_boards
from stepwatch.database.events import TROUBLES, Event
from stepwatch.database.schema import reading
from stepwatch.database.store import told_apart
from stepwatch.database.verdicts import find_alarm
from stepwatch.errors import StepwatchError
from stepwatch.files import read_text
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.limits import has_limit_ahead
from stepwatch.monitoring.messages.courier import Courier
from stepwatch.monitoring.messages.letters import (
    LONGEST_FALL_S,
    bundles,
    digest,
    is_digest,
    is_told,
    stops_short,
)
from stepwatch.monitoring.messages.service import Message, Outcome, Service
from stepwatch.pictures.readings import alarm_picture

_GATHER_S = 3  # for an alarm's readings, and for a second alarm of the same move
_GOODBYE_S = 10
_PLOT_INCHES = 4.2  # wide, so that its words can be read on a phone
_PAUSES_S = (60, 600)  # between the only tries of a message that may have arrived, or never will
_BUSY_S = 300  # Apprise does not tell how long a pause was asked for
_BETWEEN_URLS = re.compile(r"[\s,]+(?=\w+://)")
_NOTE_ENDINGS = ("", " left", " strikes")  # of the notes that hold a service's progress
_ALARMS = ("alarm", "incident")
_GOOD_NEWS = ("recovered", "back", "cleared", "resumed")


def services(source: str | Path | bool) -> list[Service]:
    """Read the URLs, one a line, from a file, or if `source` is True from the environment."""
    if "://" in str(source):
        raise StepwatchError(
            "other users can see a URL in --notify: put it in a file and name that, "
            "or set STEPWATCH_NOTIFY and give --notify alone"
        )
    if isinstance(source, bool):
        name, lines = "STEPWATCH_NOTIFY", os.environ.get("STEPWATCH_NOTIFY", "").split()
    else:
        name, lines = str(source), read_text(source).split("\n")
    urls = {
        url: f"entry {at} of {name}"
        for at, line in enumerate(map(str.strip, lines), 1)
        if line[:1] not in "#"
        for url in _BETWEEN_URLS.split(line)
    }
    if not (found := [Service(*entry) for entry in urls.items()]):
        raise StepwatchError(f"{name} holds no URL: add one, such as ntfy://HOST/TOPIC")
    return found


def send_test(source: str | Path | bool) -> list[str]:
    """Send each service a message, and return their names."""
    found = services(source)
    lines = ["This is a test. Alarms, faults and recoveries will arrive here."]
    message = Message("A test from stepwatch", lines)
    if failed := [one.name for one in found if not one.send(message).is_sent]:
        raise StepwatchError(
            f"{' and '.join(failed)} did not take it: check the URL and the network"
        )
    return [one.name for one in found]


def notifiers(
    found: list[Service], journal: Journal, alarm: str, page_url: str | None = None
) -> Iterator["Notifier"]:
    _hand_on_progress(journal, [service.key for service in found])
    for service in found:
        yield Notifier(service, journal, alarm, page_url)


def _hand_on_progress(journal: Journal, keys: list[str]) -> None:
    """A URL that has come as another of its kind has gone is that one mended, and takes over.

    If more have gone than come, those that were furthest behind are the mended ones.
    """
    noted = [key for key in journal.note_names("notify ") if not key.endswith(_NOTE_ENDINGS[1:])]
    earlier = journal.note("notified") or sorted(noted)  # release 0.3.0 numbered those of a kind
    new = [key for key in keys if key not in earlier]
    gone = [key for key in earlier if key not in keys]
    heirs: dict[str, str] = {}
    for kind in {*map(_kind, new)}:
        came, went = ([key for key in some if _kind(key) == kind] for some in (new, gone))
        behind = sorted(went, key=lambda key: journal.note(f"notify {key}", 0))[: len(came)]
        heirs |= zip(sorted(behind, key=went.index), came, strict=False)
    for key, ending in product(gone, _NOTE_ENDINGS):
        if key in heirs:
            journal.set_note(f"notify {heirs[key]}{ending}", journal.note(f"notify {key}{ending}"))
        journal.set_note(f"notify {key}{ending}", None)
    journal.set_note("notified", keys)


def _kind(key: str) -> str:
    return key.rpartition(" ")[0]


@dataclass
class _Letter:
    events: list[Event]
    strikes: int = 0  # failures for which "the service is down" is no excuse
    due: float = 0


class Notifier:
    """One for each service, so that one that is down holds up no other."""

    def __init__(
        self, service: Service, journal: Journal, alarm: str, page_url: str | None
    ) -> None:
        self._service, self._journal, self._page_url = service, journal, page_url
        self._struck: dict[str, _Letter] = {}  # by the id of their last event
        self._strikes_note = f"notify {service.key} strikes"
        self._earlier_strikes: dict[str, int] = journal.note(self._strikes_note, {})
        self._tried = self._taken = 0  # the latest event that was tried, and that was taken
        self._told: dict[tuple[str, str | None], Event] = {}  # the latest of each channel
        self._paused_until = 0.0
        self._is_unsure = False
        wanted = (alarm, "cleared", *TROUBLES)
        self._unsettled = "", 0.0  # the latest step with a limit ahead, and how long it may wait
        self._courier = Courier(
            journal,
            f"notify {service.key}",
            lambda event: event.event in wanted,
            self._deliver,
            _GATHER_S,
            self._is_unfolding,
        )

    @property
    def problem(self) -> str | None:
        if self._is_unsure or self._struck:
            return (
                f"{self._service.name} may have missed a message, at one of its targets or all: "
                "check its URL, and see `stepwatch alarms`"
            )
        if self._courier.is_failing:
            return (
                f"{self._service.name} takes no messages, so they wait in the database: "
                "check its URL and the network"
            )
        return None

    def update(self, events: Sequence[Event]) -> None:
        for event in events:
            if event.event == "alarm" and has_limit_ahead(self._journal, event):
                self._unsettled = event.id, time.monotonic() + LONGEST_FALL_S
            elif event.alarm == self._unsettled[0]:
                self._unsettled = "", 0
        self._courier.update(events)
        strikes = {name: letter.strikes for name, letter in self._struck.copy().items()}
        self._journal.set_note(self._strikes_note, (self._earlier_strikes | strikes) or None)

    def close(self) -> None:
        self._courier.finish(time.monotonic() + _GOODBYE_S)
        self.update(())

    def _is_unfolding(self, event: Event) -> bool:
        step, until = self._unsettled
        return event.id == step and time.monotonic() < until

    def _deliver(self, events: list[Event]) -> Iterator[list[Event]]:
        """News is never bundled with what has failed, which may be refused for what it says."""
        struck = {event.number for letter in self._struck.values() for event in letter.events}
        failed = [e for e in events if e.number <= self._tried and e.number not in struck]
        news = [event for event in events if event.number > self._tried]
        yield (told := [event for event in news if self._is_told(event)])
        news = [event for event in news if event not in told]
        for letter in [*map(_Letter, bundles(failed) + bundles(news)), *self._struck.values()]:
            if time.monotonic() >= max(letter.due, self._paused_until):
                yield letter.events if self._is_done(letter) else []

    def _is_told(self, event: Event) -> bool:
        last = self._told.get((event.board, event.channel))
        return bool(last and is_told(event, last))

    def _is_done(self, letter: _Letter) -> bool:
        last = max(letter.events, key=lambda event: event.number)
        self._tried = max(self._tried, last.number)
        for event in letter.events:
            letter.strikes = max(letter.strikes, self._earlier_strikes.pop(event.id, 0))
        outcome = Outcome()
        with contextlib.suppress(Exception):  # which must not keep the next message back
            outcome = self._service.send(self._message(letter))
        self._paused_until = time.monotonic() + _BUSY_S * outcome.is_busy
        if outcome.is_sent or outcome.is_partial:
            self._taken = max(self._taken, last.number)
            if not is_digest(letter.events):
                first = letter.events[0]
                self._told[first.board, first.channel] = first
        is_passed_over = last.number < self._taken and not outcome.is_busy
        if outcome.is_sent or outcome.is_partial or outcome.is_unanswered or is_passed_over:
            self._is_unsure = not outcome.is_sent
            if outcome.is_sent or letter.strikes >= len(_PAUSES_S):
                self._struck.pop(last.id, None)
                return True
            letter.due = time.monotonic() + _PAUSES_S[letter.strikes]
            letter.strikes += 1
        if letter.strikes:
            self._struck[last.id] = letter
        return False

    def _message(self, letter: _Letter) -> Message:
        home = self._page_url and f"{self._page_url}/"
        if is_digest(letter.events):
            return Message(*digest(self._as_shown(letter.events)), NotifyType.WARNING, link=home)
        png, link = None, home
        # It may be in memory alone. Whatever keeps the picture away, the words must go.
        with contextlib.suppress(Exception), reading(self._journal.path) as connection:
            letter.events = [_as_it_stands(connection, event) for event in letter.events]
            if alarms := [event for event in letter.events if event.event in _ALARMS]:
                alarm = find_alarm(connection, alarms[0].id.removesuffix("-incident"))
                link = home and f"{home}alarms/{alarm.number}"
                if self._service.takes_pictures and not letter.strikes:
                    png = alarm_picture(connection, alarm, "png", _PLOT_INCHES)
        shown = self._as_shown(letter.events)
        first, last = shown[0], shown[-1]
        kind = NotifyType.SUCCESS if first.event in _GOOD_NEWS else NotifyType.WARNING
        lines = [last.sentence(), *[first.sentence()] * stops_short(last, first)]
        return Message(first.headline(), lines, kind, png, link)

    def _as_shown(self, events: list[Event]) -> list[Event]:
        with contextlib.suppress(Exception), reading(self._journal.path) as connection:
            return [*told_apart(known_boards(connection), events)]
        return events


def _as_it_stands(connection: sqlite3.Connection, event: Event) -> Event:
    """An alarm may have settled since, and an incident on one channel is best told as its alarm."""
    is_of_several = event.event == "incident" and event.channels != event.channel
    if event.event not in _ALARMS or is_of_several:
        return event
    alarm = find_alarm(connection, event.id.removesuffix("-incident"))
    return replace(alarm, id=event.id, number=event.number)
