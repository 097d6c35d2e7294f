"""The connection to an MQTT broker, which tells what became of each message."""

import queue
import time
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from stepwatch.link.tls import tls_context
from stepwatch.monitoring.mqtt.broker import Broker
from stepwatch.monitoring.mqtt.topics import Topics

_RETURN_S = 20  # for subscribers to connect again, after an outage
_AFTER_BIRTH_S = 1


class MqttLink:
    """The client's thread only sets attributes and fills the queues."""

    def __init__(self, broker: Broker, topics: Topics) -> None:
        self._broker, self._topics = broker, topics
        self.problem: str | None = None
        self.answers: queue.SimpleQueue[tuple[int, ReasonCode]] = queue.SimpleQueue()
        self.receipts: queue.SimpleQueue[str] = queue.SimpleQueue()  # alarms' ids
        self.presence: queue.SimpleQueue[bool] = queue.SimpleQueue()  # as Home Assistant tells it
        self.connections = 0
        self._held_until = 0.0
        self._was_lost = self._is_too_new = False
        self._start(MQTTProtocolVersion.MQTTv5)  # the only one in which a broker can say no

    def is_connected(self) -> bool:
        if self._is_too_new:
            self.close()
            self._is_too_new = self._was_lost = False
            self._start(MQTTProtocolVersion.MQTTv311)
        return self.client.is_connected() and self.connections > 0

    def is_heard(self) -> bool:
        """Tell whether subscribers have had the time to come back."""
        return time.monotonic() >= self._held_until

    def close(self) -> None:
        self.client.on_disconnect = None  # our own leaving is no outage
        self.client.disconnect()
        self.client.loop_stop()

    def _start(self, protocol: MQTTProtocolVersion) -> None:
        broker = self._broker
        self.client = client = Client(
            CallbackAPIVersion.VERSION2, f"stepwatch-{self._topics.monitor_id}", protocol=protocol
        )
        client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set_context(tls_context(broker.ca))
        client.will_set(self._topics.monitor, "offline", 1, retain=True)
        client.reconnect_delay_set(1, 8)
        client.on_connect = lambda _client, _data, _flags, reason, _extra: self._connected(reason)
        client.on_connect_fail = client.on_disconnect = self._lost
        client.on_publish = lambda _client, _data, number, reason, _: self.answers.put(
            (number, reason)
        )
        client.on_message = lambda _client, _data, message: self._hear(message)
        client.connect_async(broker.host, broker.port, keepalive=30)
        client.loop_start()  # last, since its thread calls back at once

    def _connected(self, reason: ReasonCode) -> None:
        if (
            reason == "Unsupported protocol version"
            and self.client.protocol == MQTTProtocolVersion.MQTTv5
        ):
            self._is_too_new = True
        elif reason.is_failure:
            self.problem = f"the MQTT broker refused ({reason}): check the user's name and password"
        else:
            self.problem = None
            if self._broker.discovery:
                self._held_until = time.monotonic() + _RETURN_S * self._was_lost
                self.client.subscribe(f"{self._broker.discovery}/status")
                self.client.subscribe(self._topics.receipt)
            self.connections += 1  # last, so that nothing is offered before its receipt can come

    def _hear(self, message: MQTTMessage) -> None:
        if message.topic == self._topics.receipt:
            self.receipts.put(message.payload.decode(errors="replace"))
        elif not message.retain:  # which may be years old
            if is_born := message.payload != b"offline":
                self._held_until = time.monotonic() + _AFTER_BIRTH_S
            self.presence.put(is_born)

    def _lost(self, *_: Any) -> None:
        broker, self._was_lost = self._broker, True
        if broker.discovery:
            self._held_until = float("inf")
        cure = "check that it runs" + ", and --mqtt-ca for its certificate" * broker.tls
        self.problem = self.problem or (
            f"cannot reach the MQTT broker at {broker.host}:{broker.port}, so events "
            f"wait in the database: {cure}"
        )
