"""Publish a log to a Mosquitto of its own, faster than life, and compare `monitor --topic`'s alarms
with those that the same detector raises on the log.

Usage: python tools/mqtt_playback.py LOG

Each row is one JSON message, with a key for each channel. The board's clock leaps to its next
reading as soon as that message is there, and it is not told the time of day.
"""

import json
import logging
import math
import queue
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import stepwatch
from local_broker import ENDLESS_QUEUE, LocalBroker
from stepwatch.hosted import carrier, program
from stepwatch.hosted.feed import Feed
from stepwatch.hosted.topics import Subscriber
from ustepwatch import SelfCalibrating
from ustepwatch.app import cpython
from ustepwatch.app.board import Board

Alarms = dict[str, list[tuple[float, float]]]  # each channel's readings, and the levels before

_TOPIC = "playback/log"
_END = "unavailable"
_READY = "subscribed"  # a file in the board's folder
_TOOLS = str(Path(__file__).resolve().parent)
_BOARD = f"import sys; sys.path.append({_TOOLS!r}); import mqtt_playback; mqtt_playback.board()"
_START_S = 60


def board() -> None:
    """The board's process, with one message for each reading."""
    messages: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
    real_ms, leapt_ms = cpython.ticks_ms, 0
    patch.object(cpython, "ticks_ms", lambda: real_ms() + leapt_ms).start()
    hear, back, sample, work = Subscriber.hear, Feed.back, Board.sample, Board.work

    def announce(feed: Feed) -> None:
        back(feed)
        Path(_READY).touch()

    def sample_next(running: Board) -> None:
        hear(*messages.get())
        sample(running)

    def leap(running: Board) -> int:
        nonlocal leapt_ms
        if not (messages.empty() or running.pacer._due is None or running.queue.waiting):
            leapt_ms += max(0, running.pacer.wait_ms(running.clock.read_ticks()))
        return work(running) * messages.empty()

    patch.object(Subscriber, "hear", lambda *message: messages.put(message)).start()
    patch.object(Feed, "back", announce).start()
    patch.multiple(Board, sample=sample_next, work=leap, tell_time=lambda *_: None).start()
    program.main()


def in_the_log(columns: dict[str, list[float]], rate_hz: float) -> Alarms:
    alarms: Alarms = {}
    for name, readings in columns.items():
        detector = SelfCalibrating(rate_hz=rate_hz)
        alarms[name] = [(x, detector.before) for x in readings if detector.update(x)]
    return alarms


def in_the_monitor(columns: dict[str, list[float]], rate_hz: float, folder: Path) -> Alarms:
    from paho.mqtt.publish import multiple

    logging.getLogger("paho").setLevel(logging.CRITICAL)  # it logs its own leaving as an error
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    broker, database = LocalBroker(folder), folder / "stepwatch.db"
    topics = [f"{name}={_TOPIC}#{name}" for name in columns]
    with (
        broker.running(ENDLESS_QUEUE),
        patch.object(carrier, "_PROGRAM", _BOARD),
        stepwatch.Monitor([], database, mqtt=broker.url, topics=topics, rate_hz=rate_hz) as monitor,
    ):
        reader, deadline = monitor._readers[0], time.monotonic() + _START_S
        while not Path(reader.connection.port, _READY).exists() and time.monotonic() < deadline:
            monitor.poll()
        payloads = *map(json.dumps, rows), _END
        multiple([(_TOPIC, payload, 1, False) for payload in payloads], "127.0.0.1", broker.port)
        status = reader.status
        while status.waiting or status.uptime_s * rate_hz < len(payloads) - 1:
            monitor.poll()
            if reader.connection.problem:
                sys.exit(reader.connection.problem)
    alarms: Alarms = {name: [] for name in columns}
    for event in stepwatch.stored_events(database):
        if event.event == "alarm":
            alarms[event.channel or ""].append((event.value or 0, event.before or 0))
    return alarms


def play(log: Path, folder: Path) -> Iterator[tuple[str, int, int, bool]]:
    """Yield each channel, its alarms in the monitor and in the log, and whether they agree."""
    channels = stepwatch.read_log(log)
    rate_hz = channels[0].rate_hz or sys.exit("the log needs times")
    columns = {channel.name: channel.with_gaps().tolist() for channel in channels}
    expected, shown = in_the_log(columns, rate_hz), in_the_monitor(columns, rate_hz, folder)
    for name in columns:
        is_same = len(shown[name]) == len(expected[name]) and all(
            math.isclose(theirs, ours, rel_tol=1e-4)
            for pair in zip(shown[name], expected[name], strict=True)
            for theirs, ours in zip(*pair, strict=True)
        )
        yield name, len(shown[name]), len(expected[name]), is_same


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        results = list(play(Path(sys.argv[1]), Path(scratch)))
    for channel, in_monitor, in_log, agrees in results:
        verdict = "the same" if agrees else "DIFFERENT"
        print(f"{channel}: {in_monitor} alarms in monitor and {in_log} in the log, {verdict}")
    sys.exit(not all(agrees for *_, agrees in results))
