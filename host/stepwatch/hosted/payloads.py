"""Which topic to read, and the number in its messages."""

import json
import math
from dataclasses import dataclass
from typing import Any

from stepwatch.errors import StepwatchError
from stepwatch.on_off import on_or_off
from stepwatch.text import printable
from ustepwatch._wire import LONGEST_NAME

_LONGEST_TOPIC = 500  # bytes
_LONGEST_PAYLOAD = 100_000
_NAMELESS_LEVELS = ("", "state", "SENSOR")  # with which ESPHome, statestream and Tasmota end
_GONE = ("unavailable", "offline")
_NO_READING = ("unknown", "none", "null")


class Unreadable(Exception):
    def __repr__(self) -> str:  # which is what a fault shows
        return printable(str(self))


class NoSuchKey(Unreadable):
    pass


@dataclass(frozen=True)
class Topic:
    name: str
    topic: str
    key: str

    @classmethod
    def parse(cls, text: str) -> "Topic":
        name, is_named, rest = text.partition("=")
        if not is_named or "/" in name or "#" in name:
            name, rest = "", text
        topic, has_key, key = rest.partition("#")
        is_wild = "+" in topic or (has_key and not key)
        if not topic or is_wild or not text.isprintable() or len(rest.encode()) > _LONGEST_TOPIC:
            raise StepwatchError(
                "write --topic as [NAME=]TOPIC[#KEY], for one topic with no wildcard, such as "
                "freezer=zigbee2mqtt/freezer#temperature"
            )
        levels = [level for level in topic.split("/") if level not in _NAMELESS_LEVELS]
        name = name or "_".join(filter(None, [*levels[-1:], key])) or topic
        if len(name.encode()) > LONGEST_NAME:
            raise StepwatchError(
                f"a channel's name takes up to {LONGEST_NAME} bytes: use --topic NAME={rest}"
            )
        return cls(name, topic, key)

    def __str__(self) -> str:
        return self.topic + (self.key and f"#{self.key}")

    def reading(self, payload: bytes) -> float | None:
        """Return NaN if the sensor has no reading just now, and None if it is said to be gone."""
        if len(payload) > _LONGEST_PAYLOAD:
            raise Unreadable(f"a message of over {_LONGEST_PAYLOAD // 1000} KB")
        text = payload.decode(errors="replace").strip()
        try:
            value = json.loads(text)
        except (ValueError, RecursionError):
            value = text
        if isinstance(value, dict | list):
            if not self.key:
                raise Unreadable(f"add #KEY to the topic, for {text}")
            try:
                value = _at(value, self.key)
            except LookupError:
                raise NoSuchKey(f"no {self.key} in {text}") from None
            text = value if isinstance(value, str) else json.dumps(value)
        return _number(text.strip('"'))


def _at(value: Any, key: str) -> Any:
    """Dots lead into objects and lists, but a name may hold one too, as Tasmota's PM2.5 does."""
    members = dict(enumerate(value)) if isinstance(value, list) else value
    for name, member in members.items() if isinstance(members, dict) else ():
        if key == str(name):
            return member
        if key.startswith(f"{name}.") and isinstance(member, dict | list):
            return _at(member, key.removeprefix(f"{name}."))
    raise LookupError(key)


def _number(text: str) -> float | None:
    if text.lower() in _GONE:
        return None
    if (state := on_or_off(text)) is not None:
        return state
    try:
        number = math.nan if text.lower() in _NO_READING else float(text)
    except ValueError:
        number = math.inf
    if math.isinf(number):
        raise Unreadable(f"not a number: {text}")
    return number
