"""Delivery to Home Assistant, with Mosquitto and a stand-in that runs the manual's automation."""

import json
import random
import signal
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import yaml
from jinja2 import StrictUndefined, Template
from paho.mqtt.client import CallbackAPIVersion, Client, topic_matches_sub

from helpers import wait_for
from mosquitto import AUTOMATION, SavingMosquitto
from stepwatch.database.events import Event
from stepwatch.link.clock import iso_time
from stepwatch.link.status import BoardStatus, ChannelStatus
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.mqtt import events, link, receipts, status
from stepwatch.monitoring.mqtt.broker import parse_broker

pytestmark = pytest.mark.slow
RULE = yaml.safe_load(AUTOMATION)
STATUS = "homeassistant/status"


class Assistant:
    def __init__(self, port):
        self.port, self.client, self.has_automation, self.announces = port, None, True, True
        self.messages, self.fired, self.passed_over = [], [], []

    def start(self):
        self.client = client = Client(CallbackAPIVersion.VERSION2)
        self.is_listening = False
        client.will_set(STATUS, "offline")
        client.reconnect_delay_set(1, 1)
        client.on_connect = lambda *_: client.subscribe("#")
        client.on_subscribe, client.on_message = self._announce, self._hear
        client.connect_async("127.0.0.1", self.port)
        client.loop_start()

    def stop(self, how=signal.SIGKILL):
        if self.client:
            if how == signal.SIGKILL:
                self.client.publish(STATUS, "offline")  # as the broker would
            self.client.disconnect()
            self.client.loop_stop()

    def on(self, ending):
        return [json.loads(text) for topic, text in self.messages if topic.endswith(ending)]

    def _announce(self, client, *_):
        self.is_listening = True
        if self.announces:
            client.publish(STATUS, "online")

    def _hear(self, client, _, message):
        self.messages.append((message.topic, message.payload.decode()))
        if self.has_automation and topic_matches_sub(RULE["triggers"][0]["topic"], message.topic):
            trigger = {"topic": message.topic, "payload_json": json.loads(message.payload)}
            if trigger["payload_json"]["id"] in self.passed_over:
                return
            notice, receipt = (
                {
                    key: Template(text, undefined=StrictUndefined).render(trigger=trigger)
                    for key, text in action["data"].items()
                }
                for action in RULE["actions"]
            )
            self.fired.append(notice["message"].split()[1])  # the channel, which names the alarm
            client.publish(**receipt)


class Gateway:
    """The monitor's journal and its MQTT output."""

    def __init__(self, database, url):
        self.database, self.url, self.output, self.readers = database, url, None, []
        self.alarms = []

    def start(self, discovery="homeassistant"):
        self.journal = Journal(self.database)
        broker = parse_broker(self.url, None, None, discovery)
        self.output = events.MqttOutput(broker, self.journal, self.readers)
        self.journal.write()

    def stop(self, how=signal.SIGTERM):
        if self.output and how == signal.SIGKILL:
            self.journal.write = lambda: None
            self.output._link.close()
        elif self.output:
            self.output.close()
        if self.output:
            self.journal.close()
        self.output = None

    def store(self, count, age_s=0, **fields):
        names = [f"alarm{len(self.alarms) + at}" for at in range(count)]
        self.alarms += names
        at = iso_time(time.time() - age_s)
        self.journal.add(Event("alarm", name, at, "ab", name, 1, **fields) for name in names)
        self.journal.write()

    def until(self, condition):
        def poll():
            if self.output:
                self.journal.write()
                self.output.update(())
            return condition()

        wait_for(poll)

    def run(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def owed(self):
        return self.journal.note(receipts.NOTE)[1]


@pytest.fixture
def parts(tmp_path, monkeypatch):
    set_delay, loop = Client.reconnect_delay_set, Client._loop
    monkeypatch.setattr(Client, "reconnect_delay_set", lambda c, *_: set_delay(c, 0.05, 0.05))
    monkeypatch.setattr(Client, "_loop", lambda client, _: loop(client, 0.02))
    monkeypatch.setattr(events, "_CHECK_EVERY_S", 0)
    monkeypatch.setattr(link, "_AFTER_BIRTH_S", 0)
    monkeypatch.setattr(link, "_RETURN_S", 0.1)
    monkeypatch.setattr(receipts, "_FIRST_REPEAT_S", 600)
    broker = SavingMosquitto(tmp_path)
    gateway, assistant = Gateway(tmp_path / "db", broker.url), Assistant(broker.port)
    with ExitStack() as stack:
        for part in (broker, gateway, assistant):
            stack.callback(part.stop)
            part.start()
        gateway.until(lambda: assistant.is_listening and gateway.output._link.is_connected())
        gateway.run(0.1)
        yield broker, gateway, assistant


@pytest.fixture
def quick_repeats(parts, monkeypatch):
    monkeypatch.setattr(receipts, "_FIRST_REPEAT_S", 0.1)
    monkeypatch.setattr(receipts, "_LONGEST_REPEAT_S", 0.2)


def await_both_topics(gateway, assistant):
    def has_all():
        plain = {event["id"] for event in assistant.on("/event")}
        return set(assistant.fired) == plain == set(gateway.alarms)

    gateway.until(has_all)


@pytest.mark.parametrize("is_restarted", [False, True])
def test_alarms_raised_while_it_is_down_fire_when_it_returns(parts, is_restarted):
    _, gateway, assistant = parts
    assistant.stop()
    gateway.run(0.2)
    gateway.store(30)
    gateway.run(0.2)
    if is_restarted:
        gateway.stop()
        gateway.start()
        gateway.run(0.2)
    assistant.start()
    await_both_topics(gateway, assistant)


def test_alarms_that_waited_fire_though_the_monitor_is_first_back_after_a_reboot(parts):
    broker, gateway, assistant = parts
    broker.stop()
    assistant.stop()  # which nobody hears of
    gateway.store(3)
    gateway.stop()
    broker.start()
    gateway.start()
    gateway.until(lambda: gateway.journal.note("mqtt")[1] == 3)  # so it waited for nobody
    assistant.start()
    await_both_topics(gateway, assistant)


def test_what_it_has_taken_is_not_repeated_and_a_muted_alarm_is_not_offered(parts):
    _, gateway, assistant = parts
    gateway.store(1, muted=True)
    gateway.store(2)
    gateway.until(lambda: len(assistant.fired) == 2 and not gateway.owed())
    for part in (assistant, gateway):
        part.stop()
        gateway.run(0.2)
        part.start()
        gateway.run(0.2)
    gateway.store(1)
    gateway.until(lambda: "alarm3" in assistant.fired)
    assert assistant.fired == [event["id"] for event in assistant.on("/event")]
    assert assistant.fired == gateway.alarms[1:]


def test_an_announcement_repeats_nothing_that_the_automation_is_working_through(parts, monkeypatch):
    _, gateway, assistant = parts
    monkeypatch.setattr(receipts, "_BUSY_S", 600)
    assistant.passed_over = ["alarm1"]  # as if it were still in the queue
    gateway.store(2)
    gateway.until(lambda: list(gateway.owed()) == ["alarm1"])
    assistant.client.publish(STATUS, "online", 1).wait_for_publish()
    gateway.run(0.2)
    assert len(assistant.on("/alarm")) == 2


def test_an_old_retained_goodbye_does_not_have_events_repeated_at_every_start(parts):
    _, gateway, assistant = parts
    gateway.stop()
    assistant.client.publish(STATUS, "offline", 1, retain=True).wait_for_publish()
    gateway.start()
    gateway.run(0.2)
    gateway.store(1)
    gateway.until(lambda: gateway.journal.note("mqtt")[1] == 1)


@pytest.mark.usefixtures("quick_repeats")
def test_alarms_that_the_automation_passes_over_hold_up_no_other(parts):
    _, gateway, assistant = parts
    assistant.stop()
    gateway.store(25)
    assistant.passed_over = list(gateway.alarms)
    gateway.store(1)
    gateway.run(0.1)
    assistant.start()
    gateway.until(lambda: "alarm25" in assistant.fired)
    gateway.store(1)
    gateway.until(lambda: "alarm26" in assistant.fired)
    gateway.until(lambda: "25 alarms" in str(gateway.output.problem))


@pytest.mark.usefixtures("quick_repeats")
def test_an_overdue_receipt_is_a_problem_only_for_those_who_have_the_automation(parts):
    _, gateway, assistant = parts
    assistant.has_automation = False
    gateway.store(1, age_s=2 * 86_400)
    gateway.store(1)
    gateway.until(lambda: len(assistant.on("/alarm")) > 4)
    assert not gateway.output.problem and len(assistant.on("/event")) == 2
    assistant.has_automation = True
    gateway.until(lambda: not gateway.owed())
    assert set(assistant.fired) == {"alarm1"}
    assistant.has_automation = False
    gateway.store(1, age_s=2 * 86_400)
    gateway.until(lambda: "has not taken 1 alarm" in str(gateway.output.problem))
    assert list(gateway.owed()) == ["alarm2"]
    for discovery in ("off", "homeassistant"):  # the cure that it names
        gateway.stop()
        gateway.start(discovery)
    gateway.store(1)
    gateway.run(0.5)
    assert not gateway.output.problem


@pytest.mark.usefixtures("quick_repeats")
@pytest.mark.parametrize("seed", [1, 2])
def test_every_alarm_fires_whatever_stops_even_if_it_never_announces_itself(parts, seed):
    _, gateway, assistant = parts
    assistant.announces = False
    rng, down = random.Random(seed), set()
    for index in [rng.randrange(3) for _ in range(16)]:
        if gateway.output:
            gateway.store(rng.randrange(1, 9))
        gateway.run(rng.choice([0, 0.03, 0.15]))
        if index in down:
            parts[index].start()
        else:
            parts[index].stop(rng.choice([signal.SIGTERM, signal.SIGKILL]))
        down ^= {index}
    for index in down:
        parts[index].start()
    gateway.until(lambda: set(assistant.fired) == set(gateway.alarms))
    gateway.until(lambda: not gateway.owed() and not gateway.output.problem)


def test_good_news_is_renewed_and_expires_after_a_power_cut(parts, monkeypatch):
    broker, gateway, assistant = parts
    monkeypatch.setattr(status, "_RENEW_EVERY_S", 0.2)
    monkeypatch.setattr(status, "EXPIRY_S", 3)
    board = BoardStatus("ab", channels={"tank": ChannelStatus("watching")})
    port = SimpleNamespace(problem=None, carrier=None)
    states = {"silent": False, "is_lent": False, "sight_warnings": []}
    gateway.readers += [SimpleNamespace(status=board, connection=port, **states)]
    gateway.output._status.repeat()
    gateway.until(lambda: len(assistant.on("/problem")) > 1 and len(assistant.on("/state")) > 1)
    saved = broker.folder / "mosquitto.db"
    gateway.until(lambda: saved.exists() and b"watching" in saved.read_bytes())
    lasting = [one for one in assistant.on("/config") if "expire_after" in one]
    assert {one["name"] for one in lasting} == {"tank level", "tank state", "problem"}
    assert all(len(assistant.on(one["state_topic"])) > 1 for one in lasting)
    for part in parts:
        part.stop(signal.SIGKILL)
    broker.start()

    def is_all_gone():
        assistant.stop()
        assistant.messages = []
        assistant.start()
        wait_for(lambda: (STATUS, "online") in assistant.messages)  # which follows what is retained
        assert assistant.on("/config")
        return not any(topic.startswith("stepwatch/") for topic, _ in assistant.messages)

    wait_for(is_all_gone, 20)
