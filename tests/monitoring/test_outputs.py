"""MQTT against a real Mosquitto on loopback, and the Prometheus endpoint."""

import getpass
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.request import ProxyHandler, build_opener

import pytest
from hypothesis import given
from hypothesis import strategies as st
from jinja2 import Template
from paho.mqtt.client import CallbackAPIVersion, Client
from prometheus_client.parser import text_string_to_metric_families

import stepwatch
from helpers import collect, start_alarms, wait_for
from stepwatch.monitoring.topics import slug

NAME = 'shed/# +"{{ 1 }}'


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    def __init__(self, binary, folder):
        self.binary, self.folder, self.port = binary, folder, free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None
        self.listener = None  # once there is one, whether it is subscribed

    def start(self, settings="allow_anonymous true"):
        config = self.folder / "mosquitto.conf"
        config.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n")
        self.process = subprocess.Popen([self.binary, "-c", config], stderr=subprocess.DEVNULL)
        wait_for(lambda: is_listening(self.port) and self.listener is not False)

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()
        if self.listener:
            self.listener = False

    @contextmanager
    def listen(self):
        """Yield every (topic, payload). After a restart, `start` waits until it is back."""
        messages = []
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("#", 1)
        client.on_subscribe = lambda *_: setattr(self, "listener", True)
        client.on_message = lambda _c, _d, m: messages.append((m.topic, m.payload.decode()))
        client.reconnect_delay_set(1, 1)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        wait_for(lambda: self.listener)
        yield messages
        client.disconnect()
        client.loop_stop()


@pytest.fixture
def broker(tmp_path):
    binary = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    mosquitto = Mosquitto(binary or pytest.skip("needs mosquitto"), tmp_path)
    yield mosquitto
    mosquitto.stop()


def until(monitor, condition):
    wait_for(lambda: monitor.poll() is not None and condition())


def alarm_ids(messages):
    events = [json.loads(payload) for topic, payload in messages if topic.endswith("/event")]
    return {event["id"] for event in events if event["event"] == "alarm"}


@given(st.text(), st.text())
def test_any_name_is_one_topic_level_of_its_own(name, other):
    assert re.fullmatch(r"[a-zA-Z0-9_-]+", slug(name))
    assert (slug(name) == slug(other)) == (name == other)


def test_home_assistant_is_told_of_each_channel_and_its_topics_are_fed(board, broker, tmp_path):
    broker.start()
    start_alarms(board, 2, name=NAME)
    with broker.listen() as messages:
        with stepwatch.Monitor(
            [board.port], tmp_path / "db", mqtt=broker.url, silence_s=4
        ) as monitor:
            until(
                monitor,
                lambda: (
                    len(alarm_ids(messages)) == 2 and any(t.endswith("/state") for t, _ in messages)
                ),
            )
            latest = dict(messages)
            board.unplug()
            until(monitor, lambda: (f"stepwatch/{board._id}/availability", "offline") in messages)
        wait_for(lambda: "online" not in dict(messages).values())
    configs = {
        topic: json.loads(text) for topic, text in latest.items() if topic.endswith("/config")
    }
    assert all(
        re.fullmatch(r"homeassistant/(sensor|event)/[\w-]+/[\w-]+/config", t) for t in configs
    )
    assert len({config["unique_id"] for config in configs.values()}) == 4
    shown = {}
    for config in configs.values():
        assert all(latest[entry["topic"]] == "online" for entry in config.get("availability", []))
        payload = json.loads(latest[config["state_topic"]])
        template = Template(config.get("value_template", "{{ value_json.event_type }}"))
        shown[config["name"].removeprefix(f"{NAME} ")] = template.render(value_json=payload)
    assert shown.pop("last alarm").endswith("Z") and float(shown.pop("level")) in (0, 1, 3)
    assert shown == {"state": "watching", "event": "alarm"}


def test_an_incident_has_a_topic_and_an_entity_of_its_own(board, broker, tmp_path):
    broker.start()
    start_alarms(board, 2)
    topic = f"stepwatch/{board._id}/incident"
    options = {"mqtt": broker.url, "together_s": 1}
    with (
        broker.listen() as messages,
        stepwatch.Monitor([board.port], tmp_path / "db", **options) as monitor,
    ):
        until(
            monitor,
            lambda: topic in dict(messages) and any("incident/config" in t for t, _ in messages),
        )
    config = next(json.loads(text) for name, text in messages if "incident/config" in name)
    incident = json.loads(dict(messages)[config["state_topic"]])
    assert [incident["event_type"]] == config["event_types"] and incident["channels"] == "level"


def test_alarms_stored_while_the_broker_is_away_arrive_when_it_returns(board, broker, tmp_path):
    broker.start()
    start_alarms(board, 3)
    options = {"ports": [board.port], "database": tmp_path / "db", "mqtt": broker.url}
    with broker.listen() as messages:
        with stepwatch.Monitor(**options) as monitor:
            until(monitor, lambda: len(alarm_ids(messages)) == 3)
            broker.stop()
            board.reset()
            collect(monitor, 4)
            until(monitor, lambda: "wait in the database" in str(monitor.problems()))
            broker.start()
            until(monitor, lambda: len(alarm_ids(messages)) == 6 and not monitor.problems())
            broker.stop()
            board.reset()
            collect(monitor, 4)
        broker.start()
        with stepwatch.Monitor(**options) as monitor:  # which has restarted too
            until(monitor, lambda: len(alarm_ids(messages)) == 9)
    stored = stepwatch.stored_events(tmp_path / "db")
    assert alarm_ids(messages) == {event.id for event in stored if event.event == "alarm"}


def test_a_broker_that_answers_at_once_is_served(broker, tmp_path, monkeypatch):
    start_thread = Client.loop_start

    def start_thread_and_await_the_broker(client):
        start_thread(client)
        wait_for(client.is_connected)
        time.sleep(0.1)  # for the callback that follows

    broker.start()
    with broker.listen() as messages:
        monkeypatch.setattr(Client, "loop_start", start_thread_and_await_the_broker)
        with stepwatch.Monitor(
            [str(tmp_path / "none")], tmp_path / "db", mqtt=broker.url
        ) as monitor:
            until(monitor, lambda: messages)
            assert messages[0][1] == "online" and monitor._outputs[0]._client._thread.is_alive()


def test_the_last_will_tells_of_a_killed_monitor(broker, tmp_path):
    broker.start()
    command = [sys.executable, "-m", "stepwatch", "monitor", "--port", tmp_path / "none"]
    command += ["--database", tmp_path / "db", "--mqtt", f"{broker.url}/site/a"]
    with broker.listen() as messages, subprocess.Popen(command) as monitor:
        wait_for(lambda: messages)
        monitor.kill()
        [(topic, payload), *_] = messages
        assert topic.startswith("site/a/monitor/") and payload == "online"
        wait_for(lambda: (topic, "offline") in messages)


def test_tls_and_credentials(broker, tmp_path, monkeypatch):
    key, certificate, passwords = (tmp_path / name for name in ("key.pem", "ca.pem", "passwords"))
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    request += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(request, check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-b", "-c", passwords, "pico", "a secret"], check=True)
    broker.start(f"certfile {certificate}\nkeyfile {key}\npassword_file {passwords}")
    (tmp_path / "login").write_text("pico\na secret\n")
    monkeypatch.setenv("STEPWATCH_MQTT_USERNAME", "pico")

    def outcome(password, **options):
        monkeypatch.setenv("STEPWATCH_MQTT_PASSWORD", password)
        url = broker.url.replace("mqtt:", "mqtts:")
        with stepwatch.Monitor(
            [str(tmp_path / "none")], tmp_path / "db", mqtt=url, **options
        ) as monitor:
            [output] = monitor._outputs
            until(monitor, lambda: output.problem or output._client.is_connected())
            return output.problem

    assert outcome("a secret", mqtt_ca=certificate) is None
    assert outcome("wrong", mqtt_ca=certificate, mqtt_credentials=tmp_path / "login") is None
    assert "password" in outcome("wrong", mqtt_ca=certificate)
    assert "--mqtt-ca" in outcome("a secret")


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["--mqtt", "mqtt://me:secret@127.0.0.1"], "STEPWATCH_MQTT_PASSWORD"),
        (["--mqtt", "http://127.0.0.1"], "mqtt://HOST"),
        (["--mqtt", "127.0.0.1:port"], "mqtt://HOST"),
        (["--mqtt", "127.0.0.1/a/+"], "prefix"),
        (["--mqtt", "127.0.0.1", "--mqtt-ca", "ca.pem"], "mqtts://"),
        (["--mqtt-ca", "ca.pem"], "--mqtt"),
        (["--metrics", "http"], "HOST:PORT"),
    ],
)
def test_bad_options_name_the_cure(cli, tmp_path, arguments, cure):
    common = ["monitor", "--port", tmp_path / "none", "--database", tmp_path / "db"]
    error = cli(*common, *arguments, status=2).err
    assert cure in error and "secret" not in error


def test_prometheus_is_served_on_loopback(board, tmp_path):
    start_alarms(board, 2, name=NAME)
    port = free_port()
    with stepwatch.Monitor([board.port], tmp_path / "db", metrics=str(port)) as monitor:
        collect(monitor, 2)
        until(
            monitor, lambda: any(c.value == 3 for c in monitor._readers[0].status.channels.values())
        )
        assert monitor._outputs[0]._server.server_address[0] == "127.0.0.1"
        text = (
            build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/metrics").read().decode()
        )
    samples = {s.name: s for family in text_string_to_metric_families(text) for s in family.samples}
    assert [samples[f"stepwatch_{name}"].value for name in ("up", "level", "events_total")] == [
        1,
        3,
        2,
    ]
    assert samples["stepwatch_level"].labels["channel"] == NAME and not is_listening(port)
