"""Topics through the firmware's own channel, on a made-up clock and with no broker."""

import math
import time

import pytest

from helpers import noise
from stepwatch.hosted.payloads import Topic
from stepwatch.hosted.subscriber import Subscriber
from ustepwatch import Calibrated
from ustepwatch.setup.boards import given_channels

HOUR, DAY = 60, 1440  # minutes


class Sensor:
    def __init__(self, monkeypatch):
        self.minutes = 0
        monkeypatch.setattr(time, "time", lambda: 1e9 + 60 * self.minutes)
        self.start()

    def start(self):
        self.subscriber = Subscriber([Topic.parse("x=t#v")], lambda: 60_000 * self.minutes)
        self.subscriber.listen(True)
        detector = Calibrated(noise=[0.1], stuck_readings=8)
        [self.channel] = given_channels(self.subscriber.channels, {"x": detector}, {})
        self.alarms = 0

    def say(self, value, is_retained=False):
        payload = value if isinstance(value, str) else f'{{"v": {value}}}'
        self.subscriber.hear("t", payload.encode(), is_retained)

    def wait(self, minutes):
        """Return the faults that it had, with None for none."""
        faults = set()
        for _ in range(minutes):
            self.minutes += 1
            self.alarms += self.channel.sample()
            faults.add(self.channel.fault)
        return faults

    def report(self, *silences):
        faults = set()
        for silence, value in zip(silences, noise(len(silences), 0, 20, 0.03), strict=True):
            self.say(value)
            faults |= self.wait(silence)
        return faults


@pytest.fixture
def sensor(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return Sensor(monkeypatch)


def test_a_held_reading_is_not_stuck_and_its_step_is_found(sensor):
    assert sensor.report(*[1, 2, 40] * 5, 8 * HOUR) == {None} and not sensor.alarms
    sensor.say(25)
    assert sensor.wait(HOUR) == {None} and sensor.alarms == 1 and sensor.channel.value == 25


def test_one_that_is_sent_again_for_every_reading_is_stuck(sensor):
    for _ in range(9):
        sensor.say(20)
        sensor.wait(1)
    assert sensor.channel.fault == "stuck"


def test_a_regular_sensor_is_dead_after_four_of_its_silences_even_across_a_restart(sensor):
    assert sensor.report(*[5] * 12, 15) == {None}
    sensor.subscriber.save()
    sensor.start()
    assert sensor.wait(5) == {None} and sensor.wait(1) == {"dead"}
    assert math.isnan(sensor.channel.value)
    assert sensor.report(HOUR) == {None}  # and it has learnt to wait longer


def test_one_that_reports_on_change_may_rest_for_its_first_night_and_at_zero(sensor):
    assert sensor.report(*[1, 1, 9] * 5, 10 * HOUR, 30 * HOUR) == {None}
    assert sensor.wait(4 * DAY) == {None, "dead"}
    sensor.start()
    sensor.report(*[1] * 20)
    sensor.say(0)
    assert sensor.wait(16 * HOUR) == {None}


def test_unavailable_is_dead_at_once_and_a_missed_reading_is_not(sensor):
    sensor.say("nan")
    assert sensor.wait(9) == {None} and sensor.wait(1) == {"dead"} and sensor.report(1) == {None}
    sensor.say("unavailable")
    assert sensor.wait(20) == {"dead"} and sensor.report(1) == {None}


def test_a_retained_message_counts_only_while_the_sensor_is_known_to_live(sensor):
    sensor.say(99, is_retained=True)
    assert sensor.wait(HOUR) == {None} and math.isnan(sensor.channel.value)
    sensor.report(*[5] * 12)
    for outage, value in ((2, 21), (HOUR, math.nan)):
        sensor.subscriber.listen(False)
        sensor.wait(outage)
        sensor.subscriber.listen(True)
        sensor.say(21, is_retained=True)
        sensor.wait(1)
        assert sensor.channel.value == pytest.approx(value, nan_ok=True)
    assert sensor.wait(15) == {None, "dead"}


def test_an_outage_is_a_gap_which_neither_kills_nor_revives(sensor):
    sensor.report(*[5] * 12)
    sensor.subscriber.listen(False)
    assert sensor.wait(DAY) == {None} and sensor.channel.watches[0].detector.skipped == DAY
    sensor.subscriber.listen(True)
    assert sensor.wait(10) == {None} and sensor.wait(10) == {None, "dead"}
    sensor.subscriber.listen(False)
    assert sensor.wait(HOUR) == {"dead"}


def test_a_wrong_topic_key_or_payload_is_told_and_a_partial_message_is_not(sensor):
    assert sensor.wait(11) == {None, "unreadable"} and "come%20yet%20on%20t" in sensor.channel.error
    sensor.say('{"w": 1}')
    assert sensor.wait(1) == {"unreadable"} and "no%20v" in sensor.channel.error
    sensor.report(15)
    sensor.say('{"battery": 80}')
    sensor.say("")
    assert sensor.wait(5) == {None} and sensor.channel.value == pytest.approx(20, abs=1)
    sensor.say("ERR")
    sensor.say(20)
    assert sensor.wait(1) == {"unreadable"} and "ERR" in sensor.channel.error
