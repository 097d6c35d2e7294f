"""The process that is the board. Its folder is its flash memory, and its pipes are its cable."""

import json
import os
import signal
import traceback
from pkgutil import resolve_name
from types import ModuleType
from typing import Any, cast

from stepwatch.database.schema import lock
from stepwatch.errors import StepwatchError
from stepwatch.hosted.board import HostedBoard, start_hosted
from stepwatch.hosted.budget import Budget
from stepwatch.hosted.feed import Feed
from stepwatch.hosted.platform import OWN_FAULT_STATUS, HostedPlatform, MonitorGone, Watchdog
from stepwatch.hosted.sensor_file import FileEnded, FilePacer, SensorFile
from stepwatch.hosted.sensors import Sensor
from stepwatch.hosted.setup_files import Offer

_PREDECESSOR_S = 5  # that a killed monitor's process may need to end


def main() -> None:
    for stop in (signal.SIGINT, signal.SIGTERM):  # the monitor gets them too, and ends our input
        signal.signal(stop, signal.SIG_IGN)
    try:
        with open(0, "rb", buffering=0, closefd=False) as pipe:  # so that it takes only one line
            _run(json.loads(pipe.readline()))
    except FileEnded as end:
        os._exit(end.args[0])
    except BaseException:
        traceback.print_exc()
        os._exit(OWN_FAULT_STATUS)  # which waits for no thread of a source


def _run(orders: dict[str, Any]) -> None:
    sensor: Any = ModuleType("sensor")
    platform = HostedPlatform(orders["id"], sensor)
    os.chdir(orders["folder"])
    if not (_held_to_the_end := lock("board", _PREDECESSOR_S)):
        raise StepwatchError("another program is running it")
    sensor.BOARD_NAME, sensor.CHANNELS = orders["name"], {}
    budget, feed, file = Budget(**orders.get("budget", {})), None, None
    if path := orders["sensor"]:
        file = SensorFile(path, orders["hang_s"])
        vars(sensor).update(file.about)
        while not (orders["is_planned"] or file.read()):  # one that still hangs is not back
            pass
        offer = Offer([Sensor(name, origin=path) for name in sensor.CHANNELS])
    else:
        feed = Feed(budget, platform.read_ticks)
        if source := orders["source"]:
            resolve_name(source["start"])(feed, source["orders"])
        offer = feed.take_offer()

    app = start_hosted(platform, feed, offer, budget, orders)
    app.watchdog, board = Watchdog(orders["hang_s"]), cast(HostedBoard, app._board)
    if file:
        board.pacer = FilePacer(board.rate_hz, file)
    try:
        app.run()
    except MonitorGone:
        board.save()
        if file:
            file.close()
    except FileEnded:
        board.save()
        raise
