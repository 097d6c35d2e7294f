"""Topics through the firmware's own channel, on a made-up clock and with no broker."""

import math

import pytest

from helpers import noise
from stepwatch.hosted.budget import Budget
from stepwatch.hosted.feed import Feed
from stepwatch.hosted.topics import Subscriber, parse_topics
from ustepwatch import Calibrated
from ustepwatch.setup.boards import given_channels

HOUR, DAY = 60, 1440  # minutes


class Sensor:
    def __init__(self, topic="z/t"):
        self.minutes, self.topic = 0, topic
        self.start()

    def start(self):
        self.feed = Feed(Budget(), lambda: 60_000 * self.minutes, self.now)
        self.subscriber = Subscriber(self.feed, parse_topics([f"x={self.topic}#v"]), self.now)
        self.feed.back()
        detector = Calibrated(noise=[0.1], stuck_readings=8)
        [self.channel] = given_channels({"x": lambda: self.feed.read("x")}, {"x": detector}, {})
        self.alarms = 0

    def now(self):
        return 1e9 + 60 * self.minutes

    def say(self, value, is_retained=False, on=None):
        payload = value if isinstance(value, str) else f'{{"v": {value}}}'
        self.subscriber.hear(on or self.topic, payload.encode(), is_retained)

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
        for silence, value in zip(
            silences, noise(len(silences), self.minutes, 20, 0.03), strict=True
        ):
            self.say(value)
            self.last = value
            faults |= self.wait(silence)
        return faults

    def minutes_to_death(self):
        began = self.minutes
        while self.wait(1) != {"dead"}:
            assert self.minutes - began < 5 * DAY
        return self.minutes - began


@pytest.fixture(autouse=True)
def folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def sensor(folder):
    return Sensor()


def test_a_held_reading_is_not_stuck_and_its_step_is_found(sensor):
    assert sensor.report(*[1, 2, 40] * 5, 8 * HOUR) == {None} and not sensor.alarms
    sensor.say(25)
    assert sensor.wait(HOUR) == {None} and sensor.alarms == 1 and sensor.channel.value == 25


def test_one_that_is_sent_again_for_every_reading_is_stuck(sensor):
    for _ in range(9):
        sensor.say(20)
        sensor.wait(1)
    assert sensor.channel.fault == "stuck"


@pytest.mark.parametrize(("every", "allowed"), [(1, HOUR), (5, 90), (2 * HOUR, 8 * HOUR)])
def test_a_regular_sensor_is_dead_in_time_even_across_a_restart(sensor, every, allowed):
    assert sensor.wait(every) | sensor.report(*[every] * 12) == {None}
    sensor.feed.save()
    sensor.start()
    assert every + sensor.minutes_to_death() == allowed + 1 and math.isnan(sensor.channel.value)


def test_a_pace_may_slow_and_one_that_slows_far_is_dead_only_once(sensor):
    assert sensor.report(*[1] * 20, 30, *[HOUR] * 30) == {None}
    assert sensor.report(10 * HOUR) == {None, "dead"}
    assert sensor.report(*[10 * HOUR] * 3) == {None}


def test_an_outage_does_not_stretch_the_silence_that_is_allowed(sensor):
    sensor.report(*[HOUR] * 12, DAY, HOUR, 0)
    assert sensor.minutes_to_death() == 4 * HOUR + 1


def test_one_that_reports_on_change_may_be_steady_for_days_but_not_for_ever(sensor):
    assert sensor.report(*[1, 1, 9] * 5, *[2 * HOUR] * 14, 0) == {None}
    assert sensor.minutes_to_death() == 3 * DAY + 1
    sensor.start()
    sensor.report(*[1] * 20)
    sensor.say(0)
    assert sensor.wait(30 * HOUR) == {None}


def test_a_leak_sensor_may_say_nothing_for_a_week(sensor):
    sensor.say(0)
    assert sensor.wait(7 * DAY) == {None} and sensor.channel.value == 0


def test_repeats_from_a_cache_neither_revive_a_sensor_nor_stretch_its_silence(sensor):
    sensor.report(*[HOUR] * 12, 3 * HOUR)
    sensor.say(sensor.last)  # which could be its own
    assert sensor.minutes_to_death() == 4 * HOUR + 1
    for hours in (5, 16, 64):
        sensor.say(sensor.last)
        sensor.say(sensor.last)
        assert sensor.wait(hours * HOUR) == {"dead"}
    assert sensor.report(HOUR) == {None}


def test_a_sensor_that_comes_back_with_its_old_reading_is_believed_in_the_end(sensor):
    sensor.report(*[HOUR] * 12, DAY)
    faults = [sensor.say(sensor.last) or sensor.wait(HOUR) for _ in range(3)]
    assert faults == [{"dead"}, {"dead"}, {None}]


@pytest.mark.parametrize("started", ["z/bridge/state", "homeassistant/status", None])
def test_what_is_known_to_be_cached_is_no_sign_of_life(sensor, started):
    sensor.say('{"state": "online"}', is_retained=True, on="z/bridge/state")
    sensor.report(*[HOUR] * 12)
    payload = '{"v": 20}' if started else '{"v": 20, "last_seen": "2026-01-01T10:00:00Z"}'
    sensor.say(payload)
    sensor.wait(3 * HOUR)
    if started:
        sensor.say("online", on=started)
    sensor.say(payload)
    assert sensor.minutes_to_death() == HOUR + 1


@pytest.mark.parametrize(
    ("topic", "other", "words"),
    [
        ("zigbee2mqtt/a/b", "zigbee2mqtt/a/b/availability", '{"state":"offline"}'),
        ("zigbee2mqtt/a", "zigbee2mqtt/bridge/state", "offline"),
        ("tele/shed/SENSOR", "tele/shed/LWT", "Offline"),
        ("shed/sensor/tank/state", "shed/status", "offline"),
        ("t", "t", "unavailable"),
    ],
)
def test_offline_is_dead_unless_it_is_only_a_restart(topic, other, words):
    sensor = Sensor(topic)
    sensor.report(*[5] * 12)
    online = sensor.last if other == topic else words.replace("ffline", "nline")
    sensor.say(words, on=other)
    assert sensor.wait(1) == {None}
    sensor.say(online, on=other)
    assert sensor.wait(2) == {None} and sensor.channel.value == sensor.last
    sensor.say(words, on=other)
    assert sensor.minutes_to_death() == 2
    if other != topic:
        sensor.say(sensor.last)
    assert sensor.wait(DAY) == {"dead"}
    sensor.say(online, on=other)
    sensor.wait(1)
    assert sensor.report(5) == {None}


def test_a_node_in_deep_sleep_is_dead_only_when_it_oversleeps():
    sensor = Sensor("shed/sensor/tank/state")
    sensor.say("offline", is_retained=True, on="shed/status")
    for value in noise(12, 0, 20, 0.03):
        sensor.say("online", on="shed/status")
        sensor.say(value)
        sensor.say("offline", on="shed/status")
        assert sensor.wait(30) == {None} and sensor.channel.value == value
    assert sensor.minutes_to_death() == 91


def test_a_missed_reading_is_not_dead_and_ten_are(sensor):
    sensor.say("nan")
    assert sensor.wait(9) == {None} and sensor.wait(1) == {"dead"} and sensor.report(1) == {None}


def test_a_retained_message_counts_only_while_the_sensor_is_known_to_live(sensor):
    sensor.say(99, is_retained=True)
    assert sensor.wait(HOUR) == {None} and math.isnan(sensor.channel.value)
    sensor.report(*[5] * 12)
    for outage, value in ((20, 21), (2 * HOUR, math.nan)):
        sensor.feed.lost("")
        sensor.wait(outage)
        sensor.feed.back()
        sensor.say(21, is_retained=True)
        sensor.wait(1)
        assert sensor.channel.value == pytest.approx(value, nan_ok=True)
    sensor.say("online", is_retained=True, on="z/t/availability")
    sensor.say(22, is_retained=True)
    assert sensor.wait(1) == {None} and sensor.channel.value == 22


def test_a_blink_of_the_broker_or_the_monitor_blinds_nothing(sensor):
    sensor.report(HOUR, HOUR, 5)
    sensor.feed.lost("")
    sensor.wait(2)
    sensor.feed.back()
    assert sensor.wait(1) == {None} and sensor.channel.value == sensor.last
    for off, value in ((5, sensor.last), (HOUR, math.nan)):
        sensor.feed.save()
        sensor.minutes += off
        sensor.start()
        sensor.wait(1)
        assert sensor.channel.value == pytest.approx(value, nan_ok=True)


def test_an_outage_is_a_gap_which_neither_kills_nor_revives(sensor):
    sensor.report(*[5] * 12)
    sensor.feed.lost("")
    assert sensor.wait(DAY) == {None} and sensor.channel.watches[0].detector.skipped == DAY
    sensor.feed.back()
    assert sensor.minutes_to_death() == 86
    sensor.feed.lost("")
    assert sensor.wait(HOUR) == {"dead"}


def test_a_wrong_topic_key_or_payload_is_told_and_a_partial_message_is_not(sensor):
    assert sensor.wait(DAY) == {None} and sensor.wait(1) == {"unreadable"}
    assert "come%20yet%20from%20the%20topic%20z/t" in sensor.channel.error
    sensor.say('{"w": 1}')
    assert sensor.wait(1) == {"unreadable"} and "no%20v" in sensor.channel.error
    sensor.report(15)
    sensor.say('{"battery": 80}')
    sensor.say("")
    assert sensor.wait(5) == {None} and sensor.channel.value == pytest.approx(20, abs=1)
    sensor.say("ERR")
    sensor.say(20)
    assert sensor.wait(1) == {"unreadable"} and "ERR" in sensor.channel.error
