"""The process that is the board. Its folder is its flash memory, and its pipes are its cable."""

import contextlib
import json
import os
import signal
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from stepwatch.database.schema import lock
from stepwatch.errors import StepwatchError
from stepwatch.files import write_whole
from stepwatch.hosted.payloads import Topic
from stepwatch.hosted.platform import NO_HARDWARE, HostedPlatform, MonitorGone, Watchdog
from stepwatch.hosted.subscriber import Subscriber
from ustepwatch._flashed import FOLDER, start
from ustepwatch.setup.settings import SETUP_VERSION

_PREDECESSOR_S = 5  # that a killed monitor's process may need to end


def main() -> None:
    for stop in (signal.SIGINT, signal.SIGTERM):  # the monitor gets them too, and ends our input
        signal.signal(stop, signal.SIG_IGN)
    try:
        with open(0, "rb", buffering=0, closefd=False) as pipe:  # so that it takes only one line
            _run(json.loads(pipe.readline()))
    except BaseException:
        traceback.print_exc()
        os._exit(1)  # which waits for no thread of a sensor file


def _run(orders: dict[str, Any]) -> None:
    sensor: Any = ModuleType("sensor")
    platform = HostedPlatform(orders["id"], sensor)
    os.chdir(orders["folder"])
    if not (_held_to_the_end := lock("board", _PREDECESSOR_S)):
        raise StepwatchError("another program is running it")
    watchdog = Watchdog(orders["hang_s"])
    sensor.BOARD_NAME = orders["name"]
    savers: list[Callable[[], None]] = []
    if orders["sensor"]:
        _load(sensor, Path(orders["sensor"]))
        sources = dict.fromkeys(sensor.CHANNELS, orders["sensor"])
    else:
        topics = [Topic(**topic) for topic in orders["topics"]]
        subscriber = Subscriber(topics, platform.read_ticks)
        if orders["broker"]:
            subscriber.connect(orders["broker"])
        sensor.CHANNELS = subscriber.channels
        sources = {topic.name: f"the topic {topic}" for topic in topics}
        savers.append(subscriber.save)
    for name in ("setup", "lastsetup"):  # the second is for `board --undo`
        _fit_setup(Path(FOLDER, f"{name}.json"), sources, orders["rate_hz"])

    app = start(platform)
    app.watchdog = watchdog
    with contextlib.suppress(MonitorGone):
        app.run()
    saver = app._board.saver
    for save in (saver.save, *savers) if saver else savers:
        save()


def _load(sensor: ModuleType, path: Path) -> None:
    sys.path.append(str(path.parent))  # for a driver that lies beside it
    sensor.__file__ = str(path)
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(sensor))
    except ModuleNotFoundError as error:
        if error.name == "machine":
            error.msg = NO_HARDWARE
        raise
    if not isinstance(vars(sensor).get("CHANNELS"), dict):
        raise StepwatchError('it must set CHANNELS = {"name": read}')


def _fit_setup(path: Path, sources: dict[str, str], rate_hz: float | None) -> None:
    """Channels come and go between starts. All that is kept of one goes by its name."""
    if not path.exists():
        return
    old = json.loads(path.read_bytes())
    new = old | {"sources": sources, "version": max(old.get("version", 0), SETUP_VERSION)}
    if len(old["stamps"]) == len(sources) == 1 and old["stamps"].keys() != sources.keys():
        new |= {"profile": None, "stamps": {}}  # which a board would give to its lone channel
    if rate_hz and not new["profile"]:  # a profile holds only at its own rate
        new["rate_hz"] = rate_hz
    if new != old:
        write_whole(path, json.dumps(new, ensure_ascii=False, sort_keys=True).encode())
