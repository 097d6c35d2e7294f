"""Where a monitor passes things on to. Each needs an optional dependency."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from stepwatch.extras import require
from stepwatch.monitoring.broker import Broker
from stepwatch.monitoring.events import Event
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.reader import Reader


class Output(Protocol):
    @property
    def problem(self) -> str | None: ...

    def update(self, events: Sequence[Event]) -> None:
        """Called often, with any events that are new. It must not wait."""

    def close(self) -> None: ...


def open_outputs(
    broker: Broker | None, metrics: str | None, journal: Journal, readers: Sequence[Reader]
) -> Iterator[Output]:
    if metrics:
        require("metrics", "--metrics")
        from stepwatch.monitoring.metrics import MetricsOutput

        yield MetricsOutput(metrics, journal, readers)
    if broker:
        require("mqtt", "--mqtt")
        from stepwatch.monitoring.mqtt import MqttOutput

        yield MqttOutput(broker, journal, readers)
