"""A broker's topics as a source of sensors."""

import json
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

from stepwatch.errors import StepwatchError
from stepwatch.hosted.feed import Feed
from stepwatch.hosted.payloads import NoSuchKey, Topic, Unreadable
from stepwatch.hosted.sensors import Sensor
from stepwatch.link.tls import tls_context

_KEEPALIVE_S = 15  # so that a broker that vanishes is missed before a sensor is
_MOST_RECONNECT_S = 8
_HOME_ASSISTANT = "homeassistant/status"
_CACHE_S = 60  # after it or Home Assistant starts, within which Zigbee2MQTT repeats all that it has
_NAP_S = 60  # offline for longer, and then online for less, is an ESPHome node's deep sleep
_ESPHOME_LEVELS = 3  # of a topic, after the node's


def parse_topics(texts: Sequence[str]) -> list[Topic]:
    topics: dict[str, Topic] = {}
    for topic in map(Topic.parse, texts):
        if topics.setdefault(topic.name, topic) != topic:
            raise StepwatchError(f"two topics are named {topic.name}: use --topic NAME={topic}")
    return list(topics.values())


def topic_sensors(texts: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Return the `sensors` of an Edit that adds these topics to a running board."""
    return {one.name: asdict(replace(_sensor(one), is_added=True)) for one in parse_topics(texts)}


def start(feed: Feed, orders: dict[str, Any]) -> None:
    Subscriber(feed, [Topic(**topic) for topic in orders["topics"]]).connect(orders["broker"])


class Subscriber:
    def __init__(
        self, feed: Feed, topics: Iterable[Topic], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._feed, self._clock = feed, clock
        self._client: Any = None
        # By the topic on which they send, and by those that say whether they are online.
        self._sending: dict[str, list[Topic]] = {}
        self._vouching: dict[str, list[Topic]] = {}
        self._is_online: dict[str, bool | None] = {}  # None while it sleeps
        self._started: dict[str, float] = {}  # when each of the latter last came online
        self._stopped: dict[str, float] = {}  # and went offline
        self._last_seen: dict[str, object] = {}
        self._said_gone: set[str] = set()
        feed.on_sensors = self.follow
        feed.offer(sensors := [*map(_sensor, topics)])
        self.follow(sensors)

    def follow(self, sensors: list[Sensor]) -> None:
        sending, vouching = defaultdict(list), defaultdict(list)
        for sensor in sensors:
            name, _, key = sensor.address.partition("#")
            sending[name].append(topic := Topic(sensor.key, name, key))
            for other in (*_own_availability(name), _bridge(name)):
                vouching[other].append(topic)
        new = {name for name in sending if sending[name] != self._sending.get(name)}
        new |= {name for name in vouching if vouching[name] != self._vouching.get(name)}
        self._sending, self._vouching = dict(sending), dict(vouching)
        if new and self._client:
            self._subscribe(new)

    def connect(self, broker: dict[str, Any]) -> None:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.username_pw_set(broker["username"], broker["password"])
        if broker["tls"]:
            client.tls_set_context(tls_context(broker["ca"]))
        where, refusal = f"the broker at {broker['host']}:{broker['port']}", ""

        def greet(_client: object, _data: object, _flags: object, reason: Any, _: object) -> None:
            nonlocal refusal
            refusal = f"{where} refused ({reason}): check --mqtt-credentials" * reason.is_failure
            if not refusal:
                self._subscribe({*self._sending, *self._vouching, _HOME_ASSISTANT})

        def lose(*_: object) -> None:
            self._feed.lost(refusal or f"{where} is out of reach: check that it runs")

        client.on_connect = greet
        client.on_subscribe = lambda *_: self._feed.back()
        client.on_disconnect = client.on_connect_fail = lose
        client.on_message = lambda _client, _data, message: self.hear(
            message.topic, bytes(message.payload), message.retain
        )
        client.reconnect_delay_set(1, _MOST_RECONNECT_S)
        client.connect_async(broker["host"], broker["port"], _KEEPALIVE_S)
        client.loop_start()

    def hear(self, name: str, payload: bytes, is_retained: bool) -> None:
        if not payload:  # which only clears a retained message
            return
        if name in self._vouching or name == _HOME_ASSISTANT:
            self._hear_availability(name, payload, is_retained)
        if name not in self._sending:
            return
        seen = _member(payload, "last_seen") if b"last_seen" in payload else None
        earlier, self._last_seen[name] = self._last_seen.get(name), seen
        is_dated = seen is not None and earlier is not None
        is_fresh = not is_retained and (seen != earlier if is_dated else not self._is_cached(name))
        for topic in self._sending.get(name, ()):
            self._hear_reading(topic, payload, is_fresh, is_dated)

    def _subscribe(self, names: set[str]) -> None:
        """Availability comes first, since it decides whether a retained reading counts."""
        order = sorted(names, key=lambda name: name in self._sending)
        self._client.subscribe([(name, 0) for name in order])

    def _hear_reading(self, topic: Topic, payload: bytes, is_fresh: bool, is_dated: bool) -> None:
        feed, key = self._feed, topic.name
        try:
            value = topic.reading(payload)
        except Unreadable as error:  # a known sensor's key is absent if other values are sent
            feed.unreadable(key, str(error), only_if_unheard=isinstance(error, NoSuchKey))
            return
        if value is None:
            self._said_gone.add(key)
            feed.available(key, False)
            return
        if key in self._said_gone:
            self._said_gone.remove(key)
            feed.available(key, None)
            is_dated = True
        if is_fresh and is_dated:
            feed.alive(key, value)
        else:
            feed.reading(key, value, is_fresh)

    def _hear_availability(self, name: str, payload: bytes, is_retained: bool) -> None:
        word = str(_member(payload, "state") or payload.decode(errors="replace")).strip().lower()
        if word not in ("online", "offline"):
            return
        is_asleep = word == "offline" and self._has_just_woken(name)
        self._is_online[name] = None if is_asleep else word == "online"
        if word == "offline":
            self._stopped[name] = -math.inf if is_retained else self._clock()
        elif not is_retained:
            self._started[name] = self._clock()
        for topic in self._vouching.get(name, ()):
            own = [self._is_online.get(one) for one in _own_availability(topic.topic)]
            is_gone = False in (*own, self._is_online.get(_bridge(topic.topic)))
            if topic.name not in self._said_gone:
                self._feed.available(topic.name, False if is_gone else True in own or None)

    def _has_just_woken(self, name: str) -> bool:
        started, stopped = self._started.get(name, -math.inf), self._stopped.get(name, math.inf)
        return name.endswith("/status") and self._clock() - started < _NAP_S < started - stopped

    def _is_cached(self, name: str) -> bool:
        if (bridge := _bridge(name)) not in self._is_online:
            return False
        started = max(self._started.get(one, -math.inf) for one in (bridge, _HOME_ASSISTANT))
        return self._clock() - started < _CACHE_S


def _sensor(topic: Topic) -> Sensor:
    return Sensor(topic.name, origin=f"the topic {topic}", address=str(topic))


def _own_availability(name: str) -> set[str]:
    """Zigbee2MQTT's for a device or for one of its values, Tasmota's, and ESPHome's."""
    levels = name.split("/")
    parent, node = "/".join(levels[:-1]), "/".join(levels[:-_ESPHOME_LEVELS])
    names = {f"{name}/availability"}
    names |= {f"{parent}/availability", f"{parent}/LWT"} if parent else set()
    return names | ({f"{node}/status"} if node else set())


def _bridge(name: str) -> str:
    return f"{name.partition('/')[0]}/bridge/state"


def _member(payload: bytes, key: str) -> object:
    try:
        return json.loads(payload)[key]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
