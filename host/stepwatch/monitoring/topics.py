"""MQTT topics, and the messages by which Home Assistant discovers a channel."""

import re
from dataclasses import dataclass
from typing import Any

from stepwatch import __version__
from ustepwatch._wire import EVENTS


def slug(name: str) -> str:
    """Return a name as one topic level that Home Assistant accepts. No two names share one."""
    return re.sub(rb"\W", lambda match: b"-%02x" % match[0][0], name.encode()).decode() or "-"


@dataclass(frozen=True)
class Topics:
    prefix: str
    monitor_id: str

    @property
    def monitor(self) -> str:
        return f"{self.prefix}/monitor/{self.monitor_id}/availability"

    def of(self, leaf: str, board: str, channel: str | None = None) -> str:
        names = [board] if channel is None else [board, channel]
        return "/".join([self.prefix, *map(slug, names), leaf])

    def discovery(
        self, root: str, board: str, channel: str, incidents: bool
    ) -> dict[str, dict[str, Any]]:
        """Return the configuration of each of a channel's entities, by topic."""
        monitor_up = [{"topic": self.monitor}]
        live = {
            "state_topic": self.of("state", board, channel),
            "availability": [*monitor_up, {"topic": self.of("availability", board)}],
            "availability_mode": "all",
        }
        last_alarm = self.of("last_alarm", board, channel)
        entities: dict[tuple[str, str], dict[str, Any]] = {
            ("sensor", "level"): {
                **live,
                "value_template": "{{ value_json.value }}",
                "state_class": "measurement",
            },
            ("sensor", "state"): {**live, "value_template": "{{ value_json.state }}"},
            ("sensor", "last_alarm"): {
                "state_topic": last_alarm,
                "value_template": "{{ value_json.time }}",
                "json_attributes_topic": last_alarm,
                "device_class": "timestamp",
            },
            ("event", "event"): {
                "state_topic": self.of("event", board, channel),
                "event_types": [event for event in EVENTS if event != "settled"],
                "availability": monitor_up,
                "qos": 1,
            },
        }
        node = f"stepwatch_{slug(board)}"
        shared = {
            "device": {"identifiers": [node], "name": f"stepwatch {board}"},
            "origin": {"name": "stepwatch", "sw_version": __version__},
        }
        configs = {
            f"{root}/{component}/{node}/{slug(channel)}--{part}/config": {
                "name": f"{channel} {part.replace('_', ' ')}",
                "unique_id": f"{node}--{slug(channel)}--{part}",
                **shared,
                **entity,
            }
            for (component, part), entity in entities.items()
        }
        if incidents:  # the board's own, whichever channel tells of it
            configs[f"{root}/event/{node}/incident/config"] = {
                **entities["event", "event"],
                **shared,
                "name": "incident",
                "unique_id": f"{node}--incident",
                "state_topic": self.of("incident", board),
                "event_types": ["incident"],
            }
        return configs
