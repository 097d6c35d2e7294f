"""Where a monitor passes things on to. Each needs an optional dependency."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from stepwatch.extras import require
from stepwatch.monitoring.broker import Broker
from stepwatch.monitoring.events import Event
from stepwatch.monitoring.reader import Reader
from stepwatch.monitoring.store import Store


class Output(Protocol):
    problem: str | None

    def update(self, events: Sequence[Event]) -> None:
        """Called often, with any events that were newly stored. It must not wait."""

    def close(self) -> None: ...


def open_outputs(
    broker: Broker | None, metrics: str | None, store: Store, readers: Sequence[Reader]
) -> Iterator[Output]:
    if metrics:
        require("metrics", "--metrics")
        from stepwatch.monitoring.metrics import MetricsOutput

        yield MetricsOutput(metrics, readers)
    if broker:
        require("mqtt", "--mqtt")
        from stepwatch.monitoring.mqtt import MqttOutput

        yield MqttOutput(broker, store, readers)
