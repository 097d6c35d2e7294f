"""From a monitor's topics and sensor files to boards, each with a folder beside the database."""

import contextlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stepwatch.errors import DiskFullError, StepwatchError
from stepwatch.files import read_text
from stepwatch.hosted.budget import Budget
from stepwatch.hosted.carrier import Hosted
from stepwatch.hosted.topics import parse_topics
from stepwatch.link.frames import MOST_SENSORS
from ustepwatch._wire import LONGEST_NAME

if TYPE_CHECKING:
    from stepwatch.monitoring.mqtt.broker import Broker

_TOPICS = "topics"  # their board's folder, and its first name
_LEAST_HZ, _MOST_HZ = 2e-5, 50  # beyond which Windows' timers are too coarse


@dataclass(frozen=True)
class Source:
    """Its board's process calls `start(feed, orders)`, which starts a thread and returns."""

    name: str  # of its board
    start: str  # as "module:function"
    orders: dict[str, Any] = field(repr=False)  # JSON that is never stored, so it may hold secrets


class HostedBoards:
    """Building it checks the options, and `carriers` writes the folders."""

    def __init__(
        self,
        topics: Sequence[str],
        sensors: Sequence[str | Path],
        rate_hz: float | None,
        broker: "Broker | None",
        false_alarms: str | None = None,
        sources: Sequence[Source] = (),
    ) -> None:
        if isinstance(topics, str) or isinstance(sensors, str | Path):
            raise StepwatchError("give topics and sensors as lists")
        if rate_hz is not None and not (topics or sensors or sources):
            raise StepwatchError("--rate is for --topic and --sensor. A board gets it from `flash`")
        if false_alarms is not None and not (topics or sensors or sources):
            raise StepwatchError(
                "--false-alarms is for sensors with no board. For a board, give it to `calibrate`"
            )
        if rate_hz is not None and not _LEAST_HZ <= rate_hz <= _MOST_HZ:
            raise StepwatchError(f"--rate must be from 0.00002 to {_MOST_HZ} readings a second")
        self._rate_hz = rate_hz
        self._sources = {source.name: source for source in sources}
        if topics:
            self._sources[_TOPICS] = _topics_source(topics, broker)
        self._files: dict[str, str] = {}
        for path in dict.fromkeys(Path(sensor).absolute() for sensor in sensors):
            _check_sensor(path)
            if path.stem in (*self._sources, *self._files, _TOPICS, ".", ".."):
                raise StepwatchError(f"a board is named after its file, and {path} needs another")
            self._files[path.stem] = str(path)
        self.budget = Budget.parse(false_alarms, len(self._sources) + len(self._files))

    def carriers(self, database: str | Path) -> list[Hosted]:
        """Call it only while the database is held."""
        carriers = []
        for name in (*self._sources, *self._files):
            folder, source = board_folder(database, name), self._sources.get(name)
            topics = source.orders["topics"] if source and name == _TOPICS else []
            about: dict[str, Any] = {"name": name, "sensor": self._files.get(name, "")}
            about |= {"topics": topics, "rate_hz": self._rate_hz, "budget": asdict(self.budget)}
            carriers.append(Hosted(str(folder), asdict(source) if source else None, about))
            with contextlib.suppress(DiskFullError):  # it is tried again, and told, as it opens
                carriers[-1].prepare()
        return carriers


def board_folder(database: str | Path, name: str) -> Path:
    return Path(f"{Path(database).resolve()}.boards", name)


def _topics_source(texts: Sequence[str], broker: "Broker | None") -> Source:
    if not broker:
        raise StepwatchError("say where the broker is: add --mqtt mqtt://HOST")
    if len(topics := parse_topics(texts)) > MOST_SENSORS:
        raise StepwatchError(
            f"a monitor takes up to {MOST_SENSORS:,} topics: start another, with its own --database"
        )
    orders = {"topics": [*map(asdict, topics)], "broker": asdict(broker)}
    return Source(_TOPICS, "stepwatch.hosted.topics:start", orders)


def _check_sensor(path: Path) -> None:
    """Only its own process runs it."""
    if not path.is_file() or "CHANNELS" not in read_text(path):
        raise StepwatchError(f'{path} must be a program that sets CHANNELS = {{"name": read}}')
    if len(path.stem.encode(errors="replace")) > LONGEST_NAME or not path.stem.isprintable():
        raise StepwatchError(f"a board is named after its file: give {path} a short, plain name")
