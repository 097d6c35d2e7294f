"""Which of Home Assistant's entities to watch, and why not the others."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from stepwatch.hosted.sensors import Sensor
from stepwatch.on_off import on_or_off

UNAVAILABLE, UNKNOWN = "unavailable", "unknown"
NOT = "!"  # before a pattern that excludes
_SENSORS = ("sensor", "binary_sensor")
_SWITCHES = ("binary_sensor", "switch", "input_boolean", "light", "fan", "cover", "lock")
_TOTALS = ("total", "total_increasing")
_METERS = ("water", "gas")
_DIAGNOSTICS = ("battery", "battery_charging", "signal_strength", "connectivity", "update")
_PEOPLE = ("motion", "occupancy", "presence")
_BOOKKEEPING = ("duration", "monetary")
_STATE_WORDS = {"moisture": "wet/dry", "lock": "unlocked/locked"}
_STATE_WORDS |= dict.fromkeys(("door", "garage_door", "window", "opening"), "open/closed")
_STATE_WORDS |= dict.fromkeys(("smoke", "gas", "carbon_monoxide", *_PEOPLE), "detected/clear")
_OWN = "stepwatch_"  # with which the unique ids of its discovery messages start


def reading(state: str) -> float:
    """Return a bool for on or off, and NaN for a state that is no reading."""
    try:
        number = float(state)
    except ValueError:
        return math.nan if (switch := on_or_off(state)) is None else switch
    return number if math.isfinite(number) else math.nan


@dataclass
class Entity:
    id: str
    state: str
    attributes: dict[str, Any]
    entry: Mapping[str, Any]  # the registry's, or empty

    @property
    def key(self) -> str:
        """It lasts through a change of name or id, if the entity is registered."""
        return str(self.entry.get("id") or self.id)

    @property
    def name(self) -> str:
        return str(self.attributes.get("friendly_name") or self.id)

    @property
    def unit(self) -> str:
        return str(self.attributes.get("unit_of_measurement") or "")

    @property
    def domain(self) -> str:
        return self.id.partition(".")[0]

    @property
    def device_class(self) -> str:
        return str(self.attributes.get("device_class") or "")

    @property
    def state_class(self) -> str:
        return str(self.attributes.get("state_class") or "")

    @property
    def kind(self) -> str:
        if self.domain in _SWITCHES or on_or_off(self.state) is not None:
            return "switch"
        if self.state_class in _TOTALS or self.device_class in _METERS:
            return "counter"
        return "angle" if self.state_class == "measurement_angle" else "level"

    def as_sensor(self) -> Sensor:
        unit = _STATE_WORDS.get(self.device_class, "on/off") if self.kind == "switch" else self.unit
        name, origin = self.id.partition(".")[2], f"Home Assistant's {self.id}"
        return Sensor(self.key, name, self.name, unit, self.kind, origin)

    def matches(self, pattern: str) -> bool:
        texts, pattern = (self.id, self.name.casefold()), pattern.casefold()
        return any(text == pattern or fnmatchcase(text, pattern) for text in texts)

    def why_never(self) -> str:
        if str(self.entry.get("unique_id")).startswith(_OWN):
            return "stepwatch's own"
        has_number = self.unit or self.state_class or self.domain in _SWITCHES
        return "" if has_number or not math.isnan(reading(self.state)) else "not numbers"

    def why_not_by_default(self) -> str:
        if self.domain not in _SENSORS:
            return "not sensors"
        if self.entry.get("entity_category") or self.device_class in _DIAGNOSTICS:
            return "diagnostics"
        if self.device_class in _PEOPLE or self.entry.get("platform") == "mobile_app":
            return "about people or phones"
        if self.kind == "counter" and self.device_class not in _METERS:
            return "totals, but not of water or gas"
        is_measured = self.unit or self.state_class or self.domain == "binary_sensor"
        return "" if is_measured and self.device_class not in _BOOKKEEPING else "not measurements"


@dataclass(frozen=True)
class Choice:
    taken: list[Entity]
    left_out: dict[str, list[Entity]]  # by reason
    idle_patterns: list[str]  # that match nothing


def choose(entities: Iterable[Entity], patterns: Sequence[str], known: Container[str]) -> Choice:
    """A pattern takes the usual sensors that it matches or, if there are none, the others.

    `known` holds the keys of those that have been watched.
    """
    entities = sorted(entities, key=lambda entity: entity.id)
    readable = [entity for entity in entities if not entity.why_never()]
    matched: set[str] = set()
    taken: set[str] = set()
    for pattern in [one for one in patterns if not one.startswith(NOT)] or ["*"]:
        found = [entity for entity in readable if entity.matches(pattern)]
        usual = [entity for entity in found if not entity.why_not_by_default()]
        matched.update(entity.id for entity in found)
        taken.update(entity.id for entity in (usual if usual or pattern == "*" else found))
    excluding = [one.removeprefix(NOT) for one in patterns if one.startswith(NOT)]

    def reason(entity: Entity) -> str:
        if any(map(entity.matches, excluding)):
            return "excluded by --entity"
        if entity.id in taken:  # most houses have some left over from devices that are long gone
            is_there = entity.state != UNAVAILABLE or entity.key in known
            return "" if is_there else "unavailable, until they report"
        if entity.id in matched:
            return entity.why_not_by_default()
        return entity.why_never() or "not chosen by --entity"

    groups: dict[str, list[Entity]] = defaultdict(list)
    for entity in entities:
        groups[reason(entity)].append(entity)
    idle = [p for p in patterns if not any(one.matches(p.removeprefix(NOT)) for one in entities)]
    return Choice(groups.pop("", []), dict(groups), idle)
