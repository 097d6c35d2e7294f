"""Pass stored events, levels and availability on to an MQTT broker."""

import contextlib
import json
import queue
import sqlite3
import time
from collections.abc import Sequence
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from stepwatch.errors import StepwatchError
from stepwatch.monitoring.broker import Broker
from stepwatch.monitoring.events import Event
from stepwatch.monitoring.reader import Reader
from stepwatch.monitoring.store import Store
from stepwatch.monitoring.topics import Topics

_LEVEL_EVERY_S = 10
_CHECK_EVERY_S = 0.5
_MOST_IN_FLIGHT = 100


def _payload(event: Event) -> str:
    return json.dumps({"event_type": event.event, **event.fields()})


class MqttOutput:
    """Events go out from the database, which remembers how far the broker has confirmed them."""

    def __init__(self, broker: Broker, store: Store, readers: Sequence[Reader]) -> None:
        self.problem: str | None = None
        self._broker, self._store, self._readers = broker, store, readers
        monitor_id, self._sent = store.delivery()
        self._topics = Topics(broker.prefix, monitor_id)
        self._in_flight: dict[int, int] = {}  # event numbers, by message id
        self._confirmed: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._saved = self._sent
        self._retained: dict[str, str] = {}  # what the broker is known to hold
        self._level_due: dict[str, tuple[float, str]] = {}
        self._announced: set[tuple[str, str]] = set()
        self._fresh = False  # the broker or Home Assistant has started anew
        self._next_check = 0.0
        self._client = self._make_client(f"stepwatch-{monitor_id}")
        self._client.loop_start()  # last, since its thread calls back at once

    def _make_client(self, client_id: str) -> Client:
        broker = self._broker
        client = Client(CallbackAPIVersion.VERSION2, client_id)
        client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            try:
                client.tls_set(None if broker.ca is None else str(broker.ca))
            except OSError as error:
                raise StepwatchError(f"cannot use {broker.ca} ({error}): give a PEM file") from None
        client.will_set(self._topics.monitor, "offline", 1, retain=True)
        client.reconnect_delay_set(1, 8)
        client.on_connect = lambda _client, _data, _flags, reason, _extra: self._connected(reason)
        client.on_connect_fail = client.on_disconnect = self._lost
        client.on_publish = lambda _client, _data, message_id, *_: self._confirmed.put(message_id)
        client.on_message = lambda *_: setattr(self, "_fresh", True)
        client.connect_async(broker.host, broker.port, keepalive=30)
        return client

    def _connected(self, reason: ReasonCode) -> None:
        if reason.is_failure:
            self.problem = f"the MQTT broker refused ({reason}): check the user's name and password"
            return
        self.problem = None
        self._fresh = True
        if self._broker.discovery:
            self._client.subscribe(f"{self._broker.discovery}/status")

    def _lost(self, *_: Any) -> None:
        cure = "check that it runs" + ", and --mqtt-ca for its certificate" * self._broker.tls
        self.problem = self.problem or (
            f"cannot reach the MQTT broker at {self._broker.host}:{self._broker.port}, so events "
            f"wait in the database: {cure}"
        )

    def update(self, events: Sequence[Event]) -> None:
        # If the database is busy, an event is at worst sent again, under the same id.
        with contextlib.suppress(sqlite3.Error):
            self._note_confirmations()
            is_due = events or time.monotonic() >= self._next_check
            if is_due and self._client.is_connected():
                self._next_check = time.monotonic() + _CHECK_EVERY_S
                self._publish_status()
                self._publish_events()

    def close(self) -> None:
        self._next_check = 0
        deadline = time.monotonic() + 2
        self.update(())
        while self._in_flight and self._client.is_connected() and time.monotonic() < deadline:
            time.sleep(0.02)
            self.update(())
        # A clean goodbye cancels the last will, so say it here.
        availability = [topic for topic, payload in self._retained.items() if payload == "online"]
        with contextlib.suppress(RuntimeError, ValueError):
            for message in [self._client.publish(t, "offline", 1, True) for t in availability]:
                message.wait_for_publish(max(0.1, deadline - time.monotonic()))
        self._client.disconnect()
        self._client.loop_stop()

    def _note_confirmations(self) -> None:
        for _ in range(self._confirmed.qsize()):
            self._in_flight.pop(self._confirmed.get(), None)
        delivered = min(self._in_flight.values(), default=self._sent + 1) - 1
        if delivered > self._saved:
            self._store.mark_delivered(delivered)
            self._saved = delivered

    def _publish_events(self) -> None:
        for number, event in self._store.after(self._sent, _MOST_IN_FLIGHT - len(self._in_flight)):
            # On a topic of its own, `settled` does not set off an automation a second time.
            topic = self._topics.of(
                "settled" if event.alarm else "event", event.board, event.channel
            )
            if event.event == "incident":
                topic = self._topics.of("incident", event.board)
            self._in_flight[self._client.publish(topic, _payload(event), 1).mid] = self._sent = (
                number
            )
            alarm = self._store.find(event.alarm) if event.alarm else event
            if alarm and alarm.event == "alarm":
                topic = self._topics.of("last_alarm", event.board, event.channel)
                held = json.loads(self._retained.get(topic, "{}")).get("id", alarm.id)
                if alarm is event or held == alarm.id:
                    self._retain(topic, _payload(alarm))

    def _publish_status(self) -> None:
        if self._fresh:
            self._fresh = False
            held, self._retained, self._level_due = self._retained, {}, {}
            for topic, payload in held.items():
                self._retain(topic, payload)
        self._retain(self._topics.monitor, "online")
        online = {reader.status.board for reader in self._readers if not reader.silent}
        for board in online | {board for board, _ in self._announced}:
            if board:
                self._retain(
                    self._topics.of("availability", board),
                    "online" if board in online else "offline",
                )
        for reader in self._readers:
            board = reader.status.board
            for name, channel in () if reader.silent else reader.status.channels.items():
                self._announce(board, name)
                topic = self._topics.of("state", board, name)
                due, state = self._level_due.get(topic, (0, ""))
                if time.monotonic() >= due or state != channel.state:
                    self._level_due[topic] = time.monotonic() + _LEVEL_EVERY_S, channel.state
                    level = {"value": channel.value, "score": channel.score, "state": channel.state}
                    level |= {} if channel.scale is None else {"scale": channel.scale}
                    self._client.publish(topic, json.dumps(level), retain=True)

    def _announce(self, board: str, channel: str) -> None:
        if (board, channel) not in self._announced and (root := self._broker.discovery):
            for topic, entity in self._topics.discovery(
                root, board, channel, self._broker.incidents
            ).items():
                self._retain(topic, json.dumps(entity))
        self._announced.add((board, channel))

    def _retain(self, topic: str, payload: str) -> None:
        if self._retained.get(topic) != payload:
            self._retained[topic] = payload
            self._client.publish(topic, payload, 1, retain=True)
