"""Topics as a board's channels."""

import contextlib
import json
import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from stepwatch.errors import StepwatchError
from stepwatch.files import write_whole
from stepwatch.hosted.held import Habit, Held
from stepwatch.hosted.payloads import Topic

_HABITS = Path("habits.json")
_HABITS_VERSION = 1
_SAVE_EVERY_MS = 900_000
_KEEPALIVE_S = 15  # so that a broker that vanishes is missed before a sensor is
_MOST_RECONNECT_S = 8


class Subscriber:
    """The client's thread and the application's take turns, by the lock."""

    def __init__(self, topics: list[Topic], read_ticks: Callable[[], int]) -> None:
        self._read_ticks = read_ticks
        habits = _saved_habits()
        self._held = {one.name: Held(one, habits.get(str(one), Habit())) for one in topics}
        self.channels = {name: partial(self._read, held) for name, held in self._held.items()}
        self._lock = threading.RLock()
        self._is_listening = False
        self._counted_ms = self._saved_ms = self._read_ticks()

    def connect(self, broker: dict[str, Any]) -> None:
        """It says nothing of a failure, since the monitor's own client meets the same."""
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        client = Client(CallbackAPIVersion.VERSION2)
        client.username_pw_set(broker["username"], broker["password"])
        if broker["tls"]:
            client.tls_set(broker["ca"])
        topics = [(topic, 0) for topic in {held.topic.topic for held in self._held.values()}]

        def subscribe(*_: object) -> None:
            client.subscribe(topics)

        client.on_connect = subscribe
        client.on_subscribe = lambda *_: self.listen(True)
        client.on_disconnect = lambda *_: self.listen(False)
        client.on_message = lambda _client, _data, message: self.hear(
            message.topic, bytes(message.payload), message.retain
        )
        client.reconnect_delay_set(1, _MOST_RECONNECT_S)
        client.connect_async(broker["host"], broker["port"], _KEEPALIVE_S)
        client.loop_start()

    def listen(self, is_listening: bool) -> None:
        with self._lock:
            self._count_silence()
            self._is_listening = is_listening
            for held in () if is_listening else self._held.values():
                held.lose()

    def hear(self, topic: str, payload: bytes, is_retained: bool) -> None:
        with self._lock:
            self._count_silence()
            for held in self._held.values():
                if held.topic.topic == topic:
                    held.hear(payload, is_retained, time.time())

    def save(self) -> None:
        with self._lock, contextlib.suppress(StepwatchError):  # watching matters more
            self._count_silence()
            self._saved_ms = self._counted_ms
            habits = {str(held.topic): asdict(held.habit) for held in self._held.values()}
            write_whole(_HABITS, json.dumps({"version": _HABITS_VERSION, "of": habits}).encode())

    def _read(self, held: Held) -> object:
        with self._lock:
            self._count_silence()
            if self._counted_ms - self._saved_ms >= _SAVE_EVERY_MS:
                self.save()
            return held.read()

    def _count_silence(self) -> None:
        before_ms, self._counted_ms = self._counted_ms, self._read_ticks()
        for held in self._held.values() if self._is_listening else ():
            held.habit.quiet_s += (self._counted_ms - before_ms) / 1000


def _saved_habits() -> dict[str, Habit]:
    try:
        habits = json.loads(_HABITS.read_bytes())["of"]
        return {topic: Habit(**habit) for topic, habit in habits.items()}
    except (OSError, ValueError, LookupError, TypeError):  # they are soon learnt again
        return {}
