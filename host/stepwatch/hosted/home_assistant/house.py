"""Every entity as it is now, over one connection."""

from typing import Any

from stepwatch.hosted.home_assistant.client import Client, Lost, Refused
from stepwatch.hosted.home_assistant.entities import Entity

# Only a template sees it move while a state stays the same: `get_states` answers from a cache.
_LAST_REPORTED = (
    "[{% for id in ids %}{{ as_timestamp(states[id].last_reported, 0) if states[id] else 0 }},"
    "{% endfor %}]"
)


class House:
    def __init__(self, client: Client) -> None:
        self.client = client
        if client.ask("get_config")["state"] != "RUNNING":  # so entities and commands are missing
            raise Lost("Home Assistant is starting or stopping: give it a few minutes")
        self._entities: dict[str, Entity] = {}
        self._is_looked_up = False
        self._registry: dict[str, dict[str, Any]] = {}
        self._apply(client.subscribe("subscribe_entities"))

    def entities(self) -> list[Entity]:
        if not self._is_looked_up:
            self._is_looked_up = True
            try:
                entries = self.client.ask("config/entity_registry/list")
            except Refused:  # as without its frontend
                entries = []
            self._registry = {one["entity_id"]: one for one in entries if not one["disabled_by"]}
        for entity in self._entities.values():  # one that is being renamed keeps its entry
            entity.entry = self._registry.get(entity.id, entity.entry)
        return list(self._entities.values())

    def is_deleted(self, entity: Entity) -> bool:
        """One that was never registered may only be late, after a restart."""
        return bool(entity.entry) and all(
            one["id"] != entity.key for one in self._registry.values()
        )

    def news(self, timeout_s: float) -> list[Entity] | None:
        """Wait for an event, and return the entities whose state it changed."""
        event = self.client.event(timeout_s)
        return None if event is None else self._apply(event)

    def last_reported(self, entities: list[Entity]) -> dict[str, float]:
        """Return Unix times by key, if Home Assistant tells this user."""
        try:
            times = self.client.render(_LAST_REPORTED, ids=[entity.id for entity in entities])
        except Refused:
            return {}
        return {one.key: time for one, time in zip(entities, times or (), strict=False) if time}

    def _apply(self, event: dict[str, Any]) -> list[Entity]:
        """It has the entities that were added, removed and changed, under their initials."""
        for name, added in event.get("a", {}).items():
            self._entities[name] = Entity(name, added["s"], added["a"], {})
        for name in event.get("r", ()):
            self._entities.pop(name, None)
        self._is_looked_up &= not event.keys() & {"a", "r"}
        changed = []
        for name, change in event.get("c", {}).items():
            entity, new = self._entities[name], change.get("+", {})
            entity.attributes |= new.get("a", {})
            for attribute in change.get("-", {}).get("a", ()):
                entity.attributes.pop(attribute, None)
            if "s" in new:
                entity.state = new["s"]
                changed.append(entity)
        return changed
