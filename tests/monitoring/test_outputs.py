"""MQTT against a real Mosquitto on loopback, and the Prometheus endpoint."""

import json
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from urllib.request import ProxyHandler, build_opener

import pytest
from hypothesis import given
from hypothesis import strategies as st
from jinja2 import Template
from paho.mqtt.client import Client
from prometheus_client.parser import text_string_to_metric_families

import stepwatch
from copied_flash import start_as_flashed
from helpers import collect, free_port, self_signed, start_alarms, until, wait_for
from local_broker import is_listening
from mosquitto import Mosquitto
from stepwatch.monitoring.mqtt import events as mqtt_events
from stepwatch.monitoring.mqtt.topics import slug

NAME = 'shed/# +"{{ 1 }}'


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        yield mosquitto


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
        with stepwatch.Monitor([board.port], tmp_path / "db", mqtt=broker.url) as monitor:
            until(
                monitor,
                lambda: (
                    len(alarm_ids(messages)) == 2 and any(t.endswith("/state") for t, _ in messages)
                ),
            )
            latest = dict(messages)
            board.unplug()
            monitor._fleet._silence_s = 0.5
            until(monitor, lambda: (f"stepwatch/{board._id}/availability", "offline") in messages)
        wait_for(lambda: "online" not in dict(messages).values())
    configs = {
        topic: json.loads(text) for topic, text in latest.items() if topic.endswith("/config")
    }
    assert all(
        re.fullmatch(r"homeassistant/(sensor|event|binary_sensor)/[\w-]+/[\w-]+/config", t)
        for t in configs
    )
    assert len({config["unique_id"] for config in configs.values()}) == 6
    own = configs.pop(f"homeassistant/event/stepwatch_{board._id}/event/config")
    assert own["state_topic"] == f"stepwatch/{board._id}/event" and "reset" in own["event_types"]
    shown = {}
    for config in configs.values():
        assert all(latest[entry["topic"]] == "online" for entry in config.get("availability", []))
        payload = json.loads(latest[config["state_topic"]])
        template = Template(config.get("value_template", "{{ value_json.event_type }}"))
        shown[config["name"].removeprefix(f"{NAME} ")] = template.render(value_json=payload)
    assert shown.pop("last alarm").endswith("Z") and float(shown.pop("level")) in (0, 1, 3)
    assert shown == {"state": "watching", "event": "alarm", "problem": "OFF"}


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
            until(monitor, lambda: not monitor.problems())
            settled = time.monotonic() + 1
            until(monitor, lambda: time.monotonic() > settled)
            assert len(alarm_ids(messages)) == 3  # since Home Assistant is not back yet
            broker.announce()
            until(monitor, lambda: len(alarm_ids(messages)) == 6)
            broker.stop()
            board.reset()
            collect(monitor, 4)
        broker.start()
        with stepwatch.Monitor(**options) as monitor:  # which has restarted too
            until(monitor, lambda: len(alarm_ids(messages)) == 9)
    stored = stepwatch.stored_events(tmp_path / "db")
    assert alarm_ids(messages) == {event.id for event in stored if event.event == "alarm"}


def test_nothing_stale_stays_retained_after_a_killed_monitor(board, broker, tmp_path):
    broker.start()
    start_alarms(board, 1, name="old")
    command = [sys.executable, "-m", "stepwatch", "monitor", "--port", board.port]
    command += ["--database", tmp_path / "db", "--mqtt", broker.url]
    root = f"stepwatch/{board._id}"
    with broker.listen() as messages:
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as killed:
            wait_for(lambda: f"{root}/old/state" in dict(messages))
            time.sleep(0.5)
            killed.kill()
        board.unplug()
        assert dict(messages)[f"{root}/availability"] == "online"
        with stepwatch.Monitor([board.port], tmp_path / "db", mqtt=broker.url) as monitor:
            until(monitor, lambda: dict(messages)[f"{root}/availability"] == "offline")
            until(monitor, lambda: json.loads(dict(messages)[f"{root}/problem"])["problem"] == "ON")
            shutil.rmtree(board._root / "lib")
            start_alarms(board, 1, name="new")
            board.plug()
            until(
                monitor,
                lambda: (
                    not any(p for t, p in dict(messages).items() if re.search("old(--|/[sl])", t))
                ),
            )


def test_an_event_that_the_broker_denies_waits_until_it_is_allowed(
    board, broker, tmp_path, monkeypatch
):
    monkeypatch.setattr(mqtt_events, "_RETRY_S", 0.2)
    rules = tmp_path / "rules"
    rules.write_text("topic readwrite #\ntopic deny stepwatch/+/+/event\n")
    broker.start(f"allow_anonymous true\nacl_file {rules}")
    start_alarms(board, 2)
    with (
        broker.listen() as messages,
        stepwatch.Monitor([board.port], tmp_path / "db", mqtt=broker.url) as monitor,
    ):
        until(monitor, lambda: "denies" in str(monitor.problems()))
        rules.write_text("topic readwrite #\n")
        broker.process.send_signal(signal.SIGHUP)
        until(monitor, lambda: len(alarm_ids(messages)) == 2 and not monitor.problems())


@pytest.mark.slow
def test_a_broker_without_version_5_is_spoken_to_in_the_older_one(tmp_path):
    versions = []

    def answer(server):
        while 4 not in versions:
            with server.accept()[0] as peer:
                hello = peer.recv(999)
                versions.append(hello[hello.index(b"MQTT") + 4])
                peer.sendall(bytes([0x20, 2, 0, versions[-1] == 5]))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=answer, args=(server,), daemon=True).start()
        url = f"mqtt://127.0.0.1:{server.getsockname()[1]}"
        with stepwatch.Monitor([str(tmp_path / "none")], tmp_path / "db", mqtt=url) as monitor:
            until(monitor, lambda: 4 in versions)
    assert versions[0] == 5


def test_alarms_go_out_on_a_full_disk_and_the_problem_shows(board, broker, tmp_path, monkeypatch):
    def fail(*_):
        raise sqlite3.OperationalError("database or disk is full")

    broker.start()
    port = free_port()
    options = {"mqtt": broker.url, "metrics": str(port)}
    with (
        broker.listen() as messages,
        stepwatch.Monitor([board.port], tmp_path / "db", **options) as monitor,
    ):
        monkeypatch.setattr(monitor._journal.store, "write", fail)
        start_alarms(board, 3)
        problem = f"stepwatch/{board._id}/problem"
        until(
            monitor,
            lambda: len(alarm_ids(messages)) == 3 and "full" in dict(messages).get(problem, ""),
        )
        text = build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/metrics").read()
        assert re.search(rb"stepwatch_up{.*} 0.0", text)
        (board._root / "main.py").unlink()
        board.reset()
        monkeypatch.undo()
    assert len(list(stepwatch.stored_events(tmp_path / "db"))) == 3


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
            assert (
                messages[0][1] == "online" and monitor._outputs[-1]._link.client._thread.is_alive()
            )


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
    key, certificate = self_signed(tmp_path)
    passwords = tmp_path / "passwords"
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
            output = monitor._outputs[-1]
            until(monitor, lambda: output.problem or output._link.is_connected())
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
        assert monitor._outputs[-1]._server.server_address[0] == "127.0.0.1"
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


def test_home_assistant_gets_names_and_units_and_no_muted_event(
    board, flashed_files, broker, tmp_path
):
    def payloads(ending):
        return [json.loads(payload) for topic, payload in messages if topic.endswith(ending)]

    broker.start()
    labels = {"name": "cellar", "units": {"tank": "l"}}
    start_as_flashed(board, flashed_files, adc={"tank": 26}, above=40_000, rate_hz=20, **labels)
    with (
        broker.listen() as messages,
        stepwatch.Monitor([board.port], tmp_path / "a.db", mqtt=broker.url) as monitor,
    ):
        until(monitor, lambda: payloads("tank--level/config"))
        broker.announce()
        stepwatch.mute(tmp_path / "a.db", "cellar", 60)
        board.set_level(26, 50_000)
        until(monitor, lambda: payloads("tank/muted"))
    level = payloads("tank--level/config")[-1]
    assert (level["unit_of_measurement"], level["device"]["name"]) == ("l", "cellar")
    assert payloads("tank/muted")[0]["unit"] == "l" and not payloads("tank/event")


def test_home_assistant_loses_a_board_that_was_forgotten(cli, board, broker, tmp_path):
    def retained():
        held = dict(messages).items()
        return [t for t, text in held if text and board._id in t and not t.endswith("/event")]

    broker.start()
    start_alarms(board, 1)
    with broker.listen() as messages:
        with stepwatch.Monitor([board.port], tmp_path / "db", mqtt=broker.url) as monitor:
            until(monitor, lambda: len(retained()) == 10)
        board.unplug()
        cli("board", "--database", tmp_path / "db", "--forget")
        with stepwatch.Monitor(
            [str(tmp_path / "other")], tmp_path / "db", mqtt=broker.url
        ) as monitor:
            until(monitor, lambda: not retained())


def test_leaving_the_broker_is_no_outage(broker, tmp_path):
    broker.start()
    with stepwatch.Monitor([str(tmp_path / "none")], tmp_path / "a.db", mqtt=broker.url) as monitor:
        output = monitor._outputs[-1]
        wait_for(output._link.is_connected)
    assert output.problem is None
