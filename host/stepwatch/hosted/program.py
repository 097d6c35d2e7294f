"""The process that is the board. Its folder is its flash memory, and its pipes are its cable."""

import contextlib
import json
import os
import signal
import sys
import traceback
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any, cast

from stepwatch.database.schema import lock
from stepwatch.errors import StepwatchError
from stepwatch.hosted.board import HostedBoard, start_hosted
from stepwatch.hosted.budget import Budget
from stepwatch.hosted.feed import Feed
from stepwatch.hosted.platform import NO_HARDWARE, HostedPlatform, MonitorGone, Watchdog
from stepwatch.hosted.sensors import Sensor
from stepwatch.hosted.setup_files import Offer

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
    sensor.BOARD_NAME, sensor.CHANNELS = orders["name"], {}
    budget, feed = Budget(**orders.get("budget", {})), None
    if path := orders["sensor"]:
        _load(sensor, Path(path))
        offer = Offer([Sensor(name, origin=path) for name in sensor.CHANNELS])
    else:
        feed = Feed(budget, platform.read_ticks)
        if source := orders["source"]:
            resolve_name(source["start"])(feed, source["orders"])
        offer = feed.take_offer()

    app = start_hosted(platform, feed, offer, budget, orders)
    app.watchdog = watchdog
    with contextlib.suppress(MonitorGone):
        app.run()
    cast(HostedBoard, app._board).save()


def _load(sensor: ModuleType, path: Path) -> None:
    sys.path.append(str(path.parent))  # for a driver that lies beside it
    sensor.__file__ = str(path)
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(sensor))
    except ModuleNotFoundError as error:
        if error.name == "machine":
            error.msg = NO_HARDWARE
        raise
    if not (isinstance(sensor.CHANNELS, dict) and sensor.CHANNELS):
        raise StepwatchError('it must set CHANNELS = {"name": read}')
