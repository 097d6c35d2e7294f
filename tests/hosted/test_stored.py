"""What the monitor stores of a source's sensors, and what is made of it."""

import time
from contextlib import closing
from types import SimpleNamespace

import pytest

import stepwatch
from helpers import noise, stepped
from sites import PERIOD_S, channels_of, fitted_site, probes
from stepwatch.boards.setup import setup_text
from stepwatch.database.events import Event
from stepwatch.database.history import Run, write_run
from stepwatch.database.setups import Snapshot
from stepwatch.hosted.sensors import Sensor
from stepwatch.link.clock import iso_time
from stepwatch.monitoring.hearing.directory import Directory
from stepwatch.monitoring.journal import Journal


def test_old_alarms_are_shown_under_a_sensors_new_title(house):
    def hear(title):
        house.feed.offer([Sensor("a", title=title)])
        house.wait(3)
        link = SimpleNamespace(port="home", problem=None, carrier=None)
        heard = {"is_lent": False, "silent": False, "sight_warnings": []}
        directory._note(SimpleNamespace(status=house.status, connection=link, **heard), False)

    house.start()
    with closing(Journal("a.db")) as journal:
        directory = Directory(journal)
        hear("Freezer")
        [alarm] = journal.add([directory.labelled(Event("alarm", "1", iso_time(0), "b0", "a"))])
        hear("Cellar freezer")
    [stored] = stepwatch.stored_events("a.db")
    assert (alarm.subject(), stored.subject()) == ("b0: Freezer", "b0: Cellar freezer")


def test_a_history_is_calibrated_at_its_sensors_pace_and_share(house):
    house.start(*"abcdefghij")
    for value in noise(3, 0, 20):
        house.say("a", value)
        house.wait(10)
    snapshot, readings = Snapshot.of(house.status, "home"), noise(200, 0, 20).repeat(10)
    snapshot.setup_file = setup_text(house.setup())
    with closing(Journal("a.db")) as journal:
        journal.set_notes(snapshot.notes())
        with journal.store.connection as connection:
            ends = time.time() - 60 * (len(readings) - 1), time.time()
            write_run(connection, "b0", "a", Run(*ends, 1 / 60, readings))
    [profile] = stepwatch.recalibrate("a.db", columns=["a"]).profiles
    assert (profile.rate_hz, profile.settings["arl"]) == pytest.approx((1 / 600, 70 * 144))


def test_sensors_at_different_paces_are_compared(house):
    log = probes(14, 0, "ab")
    [slow], [fast] = channels_of({"a": log["a"][::2]}, 2 * PERIOD_S), channels_of({"b": log["b"]})
    profiles = {one.name: one for one in fitted_site([fast, slow], "b=a")}
    house.start(sensors=[Sensor("a"), Sensor("b")], profiles=profiles)
    log = probes(2, 1, "ab")
    for a, b in zip(log["a"], stepped(log["b"], (len(log["b"]) * 3 // 4, 3)), strict=True):
        house.feed.reading("a", a)
        house.feed.reading("b", b)
        house.wait(PERIOD_S // 60)
    assert house.told() == [("b", "against")]
    blocks = {watch.detector.block for one in house.board.channels for watch in one.watches[1:]}
    assert blocks == {profiles["b"].against["block"] * PERIOD_S // 60}
