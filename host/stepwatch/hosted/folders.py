"""From a monitor's topics and sensor files to boards, each with a folder beside the database."""

import json
import secrets
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stepwatch.boards.paces import FEED_HZ, FILE_HZ
from stepwatch.errors import StepwatchError
from stepwatch.files import read_text, write_whole
from stepwatch.hosted.budget import Budget
from stepwatch.hosted.carrier import SOURCE_FILE, Hosted
from stepwatch.hosted.topics import parse_topics
from stepwatch.link.frames import MOST_SENSORS
from ustepwatch._flashed import FOLDER
from ustepwatch._wire import LONGEST_NAME

if TYPE_CHECKING:
    from stepwatch.monitoring.mqtt.broker import Broker

_SOURCE_VERSION = 2
_TOPICS = "topics"  # their board's folder, and its first name
_LEAST_HZ, _MOST_HZ = 2e-5, 50  # beyond which Windows' timers are too coarse
_QUEUE_LENGTH = 1024
_ID_BYTES = 8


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
            about = {"name": name, "rate_hz": self._rate_hz, "budget": asdict(self.budget)}
            topics = source.orders["topics"] if source and name == _TOPICS else []
            prepare(folder, about | {"sensor": self._files.get(name, ""), "topics": topics})
            carriers.append(Hosted(str(folder), asdict(source) if source else None))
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


def prepare(folder: Path, source: dict[str, Any]) -> None:
    from stepwatch.boards.setup import first_setup, setup_text  # which is slow to import

    try:
        (folder / FOLDER).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StepwatchError(
            f"cannot make {folder} ({error.strerror}): choose another --database"
        ) from None
    if not (setup_path := folder / FOLDER / "setup.json").exists():
        setup = first_setup() | {"sensor": True, "learn": True, "save": True, "has_timer": False}
        setup["rate_hz"] = FILE_HZ if source["sensor"] else FEED_HZ
        write_whole(setup_path, setup_text(setup | {"queue_length": _QUEUE_LENGTH}))
    try:
        board = json.loads((folder / SOURCE_FILE).read_bytes())["id"]
    except (OSError, ValueError, LookupError):
        board = secrets.token_hex(_ID_BYTES)
    source |= {"version": _SOURCE_VERSION, "id": board}
    write_whole(folder / SOURCE_FILE, json.dumps(source).encode())
