"""A monitor on a computer whose clock is wrong, and is set while it runs or while it does not."""

import sqlite3
import time
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import stepwatch
from helpers import noise
from histories import store_history
from stepwatch.link.frames import Frame
from stepwatch.monitoring import timekeeper
from stepwatch.units import HOUR_S

DAY_S, TWO_YEARS_S = 86_400, 2 * 365 * 86_400
ERRORS_S = [-TWO_YEARS_S, -2 * HOUR_S, 60, TWO_YEARS_S]
OLD_READINGS, READINGS = 3 * HOUR_S, 5
true_time = time.time


class Gateway:
    """It has three hours of history, and a board whose boot is too short to tell a restart by."""

    def __init__(self, database, monkeypatch):
        self.database, self.error_s, self.is_checked, self.boot_id = database, 0, False, "first"
        self.began, self.sample, self.alarms = time.monotonic() - 100, 0, []
        store_history(database, noise(OLD_READINGS))
        monkeypatch.setattr(time, "time", lambda: true_time() + self.error_s)
        monkeypatch.setattr(timekeeper, "is_checked", lambda: self.is_checked)
        monkeypatch.setattr(timekeeper, "_boot_id", lambda: self.boot_id)

    @contextmanager
    def running(self, **options):
        with stepwatch.Monitor([f"{self.database}.no-port"], self.database, **options) as monitor:
            self.monitor = monitor
            monitor._readers[0].join = lambda: None  # which is asleep between tries
            self.say("beat", channels="1", rate="1000")
            self.say("level", channel="tank", state="watching")
            yield monitor

    def say(self, kind, **fields):
        now = time.monotonic()
        frame = Frame("ab", "3a", self.sample, now - self.began, kind, fields)
        self.monitor._inbox.put((self.monitor._readers[0], frame, now))
        self.monitor.poll(0)

    def live(self):
        """Store some readings and an alarm, and leave one more reading in memory."""
        for count in range(READINGS, 0, -1):
            if count == 1:
                self.monitor._recorder.close()
            self.sample += 1
            self.say("data", values="1000")
        self.alarms.append(true_time())
        self.say("alarm", channel="tank", at=str(time.monotonic() - self.began), ago="3")

    def set_right(self):
        self.error_s, self.is_checked = 0, True

    def ask(self, query):
        with closing(sqlite3.connect(self.database)) as connection:
            return connection.execute(query).fetchall()

    def check_all_is_dated_right(self):
        events = list(stepwatch.stored_events(self.database))
        assert [event.seconds() for event in events] == pytest.approx(self.alarms, abs=2, rel=0)
        assert all(round(event.seconds() - event.change_seconds()) == 3 for event in events)
        [tank] = stepwatch.read_log(self.database)
        assert len(tank.readings) == READINGS * len(self.alarms)  # those at the latest rate
        assert tank._times == pytest.approx(np.repeat(self.alarms, READINGS), abs=2, rel=0)
        by_hour = f"SELECT CAST((start + stop) / 2 / {HOUR_S} AS INT), sum(count) FROM readings"
        counts = self.ask(f"{by_hour} GROUP BY 1")
        assert counts == self.ask("SELECT hour, count FROM hours ORDER BY hour")
        assert sum(count for _, count in counts) == OLD_READINGS + len(tank.readings)


@pytest.fixture
def gateway(tmp_path, monkeypatch):
    return Gateway(tmp_path / "db", monkeypatch)


@pytest.mark.parametrize("error_s", ERRORS_S)
def test_what_was_stored_before_the_clock_was_set_gets_its_true_time(gateway, error_s):
    gateway.error_s = error_s
    with gateway.running():
        gateway.live()
        gateway.set_right()
        gateway.live()
    with gateway.running():
        gateway.live()
    gateway.check_all_is_dated_right()


@pytest.mark.parametrize("error_s", ERRORS_S)
def test_a_right_clock_that_goes_wrong_for_a_while_spoils_nothing(gateway, error_s):
    gateway.set_right()
    with gateway.running():
        gateway.live()
        gateway.error_s, gateway.is_checked = error_s, False
        gateway.live()
        first = gateway.ask("SELECT strftime('%s', time) + 0 FROM events WHERE number = 1")
        assert first[0][0] == pytest.approx(gateway.alarms[0], abs=2, rel=0)
        gateway.set_right()
        gateway.live()
    gateway.check_all_is_dated_right()


def test_a_clock_that_is_set_between_two_monitors_or_twice(gateway):
    gateway.error_s = TWO_YEARS_S
    with gateway.running():
        gateway.live()
        gateway.error_s = DAY_S
        gateway.live()
    gateway.set_right()
    with gateway.running():
        gateway.live()
    gateway.check_all_is_dated_right()


def test_a_reboot_is_not_taken_for_a_jump(gateway, monkeypatch):
    with gateway.running():
        gateway.live()
    gateway.boot_id = "second"
    monkeypatch.setattr(timekeeper, "_booted", lambda: 0)
    with gateway.running():
        gateway.live()
    gateway.check_all_is_dated_right()


@pytest.mark.parametrize("is_restarted", [False, True])
def test_a_correction_that_is_cut_off_is_made_later_and_once(gateway, monkeypatch, is_restarted):
    def fail(*_):
        raise sqlite3.OperationalError("database or disk is full")

    gateway.error_s = DAY_S
    with gateway.running() as monitor:
        gateway.live()
        with monkeypatch.context() as patch:
            patch.setattr(timekeeper, "write_notes", fail)  # the last step
            gateway.set_right()
            monitor.poll(0)
        if not is_restarted:
            gateway.live()
    with gateway.running():
        gateway.live()
    gateway.check_all_is_dated_right()


def test_a_mute_does_not_outlast_its_time_when_the_clock_goes_back(gateway):
    gateway.error_s = TWO_YEARS_S
    with gateway.running() as monitor:
        stepwatch.mute(gateway.database, "tank", HOUR_S)
        gateway.set_right()
        monitor.poll(0)
    [[until]] = gateway.ask("SELECT strftime('%s', until) + 0 FROM mutes")
    assert until == pytest.approx(true_time() + HOUR_S, abs=30, rel=0)


@pytest.mark.parametrize(("keep_s", "is_kept"), [(DAY_S, True), (HOUR_S, False)])
def test_old_history_gives_way_to_newer_history_and_not_to_the_clock(gateway, keep_s, is_kept):
    gateway.error_s, gateway.is_checked = TWO_YEARS_S, True
    with gateway.running(keep_s=keep_s):
        gateway.live()
    [[count]] = gateway.ask("SELECT sum(count) FROM readings")
    assert (count == OLD_READINGS + READINGS) == is_kept


@pytest.mark.parametrize(("state", "is_checked"), [(0, True), (1, True), (5, False), (-1, False)])
def test_only_a_clock_that_the_kernel_calls_synchronized_is_trusted(monkeypatch, state, is_checked):
    monkeypatch.setattr(timekeeper, "_LIBC", SimpleNamespace(adjtimex=lambda _: state))
    assert timekeeper.is_checked() == is_checked


def test_the_service_waits_neither_for_the_time_nor_for_the_internet():
    unit = (Path(__file__).parents[2] / "docs/stepwatch.service").read_text()
    assert "ExecStart" in unit and "sync" not in unit and "online" not in unit
