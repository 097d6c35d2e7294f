"""A mute covers what happens while it lasts, and no more."""

import time
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest

import stepwatch
from helpers import noise
from histories import store_history
from stepwatch.database.events import Event
from stepwatch.link.clock import iso_time
from stepwatch.link.status import BoardStatus, ChannelStatus
from stepwatch.monitoring.hearing.directory import Directory
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.reminders import Reminders


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=time.time())
    monkeypatch.setattr(time, "time", lambda: clock.now)
    return clock


@pytest.fixture
def journal(tmp_path):
    store_history(tmp_path / "a.db", noise(10))
    with closing(Journal(tmp_path / "a.db")) as journal:
        yield journal


def muted(journal, *moments):
    alarms = (Event("alarm", "id", iso_time(at), "ab", "tank") for at in moments)
    return [bool(Directory(journal).labelled(alarm).muted) for alarm in alarms]


def test_an_alarm_is_muted_by_when_it_was_raised_and_not_by_when_it_arrives(journal, clock):
    start = clock.now
    stepwatch.mute(journal.path, "tank", 600)
    clock.now += 300
    stepwatch.mute(journal.path, "tank", 600)  # which only makes it longer
    assert muted(journal, start - 1, start + 1, start + 899) == [False, True, True]
    clock.now += 100
    for _ in range(2):
        stepwatch.mute(journal.path, "tank", 0)
        clock.now += 100
    assert muted(journal, start - 1, start + 399, start + 401) == [False, True, False]


def test_a_mute_of_an_earlier_release_holds_while_it_lasts(journal, clock):
    with journal.store.connection as connection:
        connection.execute("INSERT INTO mutes VALUES ('ab', 'tank', ?)", [iso_time(clock.now + 9)])
    assert muted(journal, clock.now) == [True]
    clock.now += 10
    assert muted(journal, clock.now - 10, clock.now) == [False, False]


FAULT = Event("fault", "first", "", "ab", "tank", fault="stuck")
LIMIT = Event("alarm", "first", "", "ab", "tank", -30, kind="limit", before=40, after=10, limit=20)


@pytest.mark.parametrize(
    ("trouble", "state", "words"),
    [
        (FAULT, "stuck", ["is still stuck"]),
        (LIMIT, "beyond", ["is still below its limit of 20 l, reading 12.0 l"]),
        (Event("silent", "first", "", "ab"), "", ["the board is still silent"]),
        (FAULT, "watching", []),
        (LIMIT, "watching", []),
    ],
)
def test_a_trouble_that_outlasts_a_mute_is_told_once(journal, clock, trouble, state, words):
    def reminders():
        found = journal.add(map(Directory(journal).labelled, Reminders(journal).due([reader])))
        journal.write()
        return [(event.words(), event.muted) for event in found]

    status = BoardStatus("ab", channels={"tank": ChannelStatus(state, 12)})
    reader = SimpleNamespace(status=status, silent=not state, connection=SimpleNamespace(port="p"))
    stepwatch.mute(journal.path, "cellar", 600)
    journal.set_notes({"port p": "ab", "limit first": trouble.limit})
    journal.add([replace(trouble, time=iso_time(clock.now + 1), muted=True)])
    journal.write()
    clock.now += 599
    assert reminders() == []
    clock.now += 2
    assert reminders() == [(said, None) for said in words]
    assert reminders() == []


def test_a_late_alarm_is_muted_by_any_earlier_mute(journal, clock):
    start = clock.now
    for _ in range(3):
        stepwatch.mute(journal.path, "tank", 100)
        clock.now += 200
    moments = (start + after_s for after_s in (-1, 50, 150, 250, 350, 450))
    assert muted(journal, *moments) == [False, True, False, True, False, True]
