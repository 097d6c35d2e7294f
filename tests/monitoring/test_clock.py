"""A monitor on a computer whose clock is wrong, and is set while it runs or while it does not."""

import sqlite3
import time
from contextlib import ExitStack, closing, contextmanager, nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import stepwatch
from helpers import noise
from histories import store_history
from stepwatch.link.frames import Frame
from stepwatch.monitoring import computer, timekeeper
from stepwatch.units import HOUR_S

DAY_S, TWO_YEARS_S = 86_400, 2 * 365 * 86_400
ERRORS_S = [-TWO_YEARS_S, -2 * HOUR_S, 60, TWO_YEARS_S]
OLD_READINGS, READINGS = 3 * HOUR_S, 5


class Gateway(computer.Computer):
    """It has three hours of history, and a board whose boot is too short to tell a restart by."""

    def __init__(self, database):
        self.database, self.error_s, self.checked, self.boot = database, 0, False, "first"
        self.slept_s, self.switched_on = 0, time.time() - time.monotonic()
        self.board_boot, self.began, self.sample, self.alarms = "3a", self.now() - 100, 0, []
        store_history(database, noise(OLD_READINGS))

    def now(self):
        """Return the true time."""
        return time.time() + self.slept_s

    def running_s(self):
        return self.now() - self.switched_on

    def booted(self):
        return self.switched_on + self.error_s

    def is_checked(self):
        return self.checked

    def boot_id(self):
        return self.boot

    def reboot(self):
        self.boot, self.switched_on = f"after {self.boot}", self.now() - 30

    @contextmanager
    def running(self, **options):
        self.monitor = stepwatch.Monitor([f"{self.database}.no-port"], self.database, **options)
        self.monitor._computer = self
        with self.monitor as monitor:
            monitor._readers[0].join = lambda: None  # which is asleep between tries
            self.say("beat", channels="1", rate="1000")
            self.say("level", channel="tank", state="watching")
            yield monitor

    def say(self, kind, ago_s=0, **fields):
        fields |= {"name": "cellar"} if kind == "beat" else {}
        frame = Frame("ab", self.board_boot, self.sample, self.uptime_s() - ago_s, kind, fields)
        self.monitor._inbox.put((self.monitor._readers[0], frame, time.monotonic()))
        self.monitor.poll(0)

    def uptime_s(self):
        return self.now() - self.began

    def live(self):
        """Store some readings and an alarm, and leave one more reading in memory."""
        for count in range(READINGS, 0, -1):
            if count == 1:
                self.monitor._recorder.close()
            self.sample += 1
            self.say("data", values="1000")
        self.alarms.append(self.now())
        self.say("alarm", channel="tank", at=str(self.uptime_s()), ago="3")

    def set_right(self):
        self.error_s, self.checked = 0, True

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
def gateway(tmp_path):
    return Gateway(tmp_path / "db")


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
        gateway.error_s, gateway.checked = error_s, False
        gateway.live()
        first = gateway.ask("SELECT strftime('%s', time) + 0 FROM events WHERE number = 1")
        assert first[0][0] == pytest.approx(gateway.alarms[0], abs=2, rel=0)
        gateway.set_right()
        gateway.live()
    gateway.check_all_is_dated_right()


def check_an_alarm_that_waits(gateway, restarts, meanwhile, afterwards=lambda: None):
    """It is raised ten minutes after the board was last heard, and arrives eight hours late."""
    raised = gateway.now() + 600
    fields = {"channel": "tank", "at": str(raised - gateway.began), "ago": "3"}
    gateway.slept_s += 8 * HOUR_S
    if restarts:
        fields["born"] = gateway.board_boot
        gateway.board_boot, gateway.began = "4b", gateway.now() - 5
    with meanwhile:
        gateway.say("beat")
        gateway.say("alarm", **fields)
        afterwards()
        gateway.say("beat")
    dated = {event.event: event.seconds() for event in stepwatch.stored_events(gateway.database)}
    resets = {"reset": gateway.began} if restarts else {}
    assert dated == pytest.approx({"alarm": raised} | resets, abs=2, rel=0)


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("checked", [False, True])
def test_sleep_misdates_no_alarm_that_waited(gateway, checked, restarts):
    gateway.checked = checked
    with gateway.running():
        check_an_alarm_that_waits(gateway, restarts, nullcontext())


def test_sleep_misdates_no_line_that_sat_in_a_buffer_and_no_reading(gateway):
    with gateway.running():
        gateway.live()
        gateway.alarms.append(gateway.now())
        at = str(gateway.uptime_s())
        gateway.slept_s += 8 * HOUR_S
        gateway.sample += 1
        gateway.say("alarm", ago_s=8 * HOUR_S, channel="tank", at=at)
    dated = [event.seconds() for event in stepwatch.stored_events(gateway.database)]
    assert dated == pytest.approx(gateway.alarms, abs=2, rel=0)
    [tank] = stepwatch.read_log(gateway.database)
    assert tank._times == pytest.approx([gateway.alarms[0]] * READINGS, abs=2, rel=0)


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("error_s", [-DAY_S, DAY_S])
@pytest.mark.parametrize("is_set_first", [False, True])
@pytest.mark.parametrize("story", ["was wrong", "goes wrong", "new monitor", "power cut"])
def test_a_step_misdates_no_alarm_that_waited(gateway, story, is_set_first, error_s, restarts):
    """The clock is set right just before the alarm arrives, or just after."""
    was_right = story in ("goes wrong", "power cut")
    gateway.error_s, gateway.checked = (0, True) if was_right else (error_s, False)
    gateway.board_boot = "3a3a3a3a"  # a short one cannot tell a power cut from a restart

    @contextmanager
    def meanwhile():
        gateway.error_s, gateway.checked = error_s, False
        if story in ("new monitor", "power cut"):
            first.close()
        if story == "power cut":
            gateway.reboot()
        if is_set_first:
            gateway.set_right()
        with gateway.running() if story in ("new monitor", "power cut") else nullcontext():
            yield

    with ExitStack() as first:
        first.enter_context(gateway.running())
        check_an_alarm_that_waits(gateway, restarts, meanwhile(), gateway.set_right)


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


def test_a_reboot_is_not_taken_for_a_jump(gateway):
    with gateway.running():
        gateway.live()
    gateway.reboot()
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


def test_a_mute_does_not_outlast_its_time_when_the_clock_goes_back(gateway, monkeypatch):
    gateway.error_s, running_s = TWO_YEARS_S, gateway.running_s()
    with gateway.running() as monitor:
        with monkeypatch.context() as patch:  # since another process sets it
            patch.setattr(time, "time", lambda: gateway.switched_on + gateway.error_s + running_s)
            stepwatch.mute(gateway.database, "tank", HOUR_S)
        gateway.set_right()
        monitor.poll(0)
    [[until]] = gateway.ask("SELECT strftime('%s', until) + 0 FROM mutes")
    assert until == pytest.approx(time.time() + HOUR_S, abs=30, rel=0)


@pytest.mark.parametrize(("keep_s", "is_kept"), [(DAY_S, True), (HOUR_S, False)])
def test_old_history_gives_way_to_newer_history_and_not_to_the_clock(gateway, keep_s, is_kept):
    gateway.error_s, gateway.checked = TWO_YEARS_S, True
    with gateway.running(keep_s=keep_s):
        gateway.live()
    [[count]] = gateway.ask("SELECT sum(count) FROM readings")
    assert (count == OLD_READINGS + READINGS) == is_kept


@pytest.mark.parametrize(("state", "is_checked"), [(0, True), (1, True), (5, False), (-1, False)])
def test_only_a_clock_that_the_kernel_calls_synchronized_is_trusted(monkeypatch, state, is_checked):
    monkeypatch.setattr(computer, "_LIBC", SimpleNamespace(adjtimex=lambda _: state))
    assert computer.Computer().is_checked() == is_checked


def test_the_service_waits_neither_for_the_time_nor_for_the_internet():
    unit = (Path(__file__).parents[2] / "docs/stepwatch.service").read_text()
    assert "ExecStart" in unit and "sync" not in unit and "online" not in unit
