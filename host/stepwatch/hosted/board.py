"""The firmware's board and setup, made for many sensors that come and go."""

import contextlib
import gc
import json
import math
import time
import zlib
from collections.abc import Callable, Container, Iterator
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from stepwatch.boards.paces import is_same_rate
from stepwatch.companions.pacing import at_pace
from stepwatch.errors import DiskFullError, StepwatchError
from stepwatch.hosted.budget import Budget
from stepwatch.hosted.feed import Feed
from stepwatch.hosted.paced import paced
from stepwatch.hosted.sensors import Sensor, cut
from stepwatch.hosted.setup_files import Offer, fit_setups
from stepwatch.link.frames import checksum
from stepwatch.units import DAY_S, HOUR_S
from ustepwatch import App, SelfCalibrating
from ustepwatch._flashed import FOLDER, start
from ustepwatch._wire import LONGEST_UNIT, escape
from ustepwatch.app.board import Board
from ustepwatch.app.channel import Channel
from ustepwatch.app.platform import Platform
from ustepwatch.setup.files import Setup, build_detector
from ustepwatch.setup.swap import Swap
from ustepwatch.setup.trial import NEW, keep

_LEVELS_A_SECOND = 40
_LONGEST_ROUND_S = 5  # in which every channel tells its level
_LONGEST_TITLE = 80  # bytes
_LONGEST_WORDS = 400
_RESTART_S = 300
_STEADY_S = 2 * DAY_S  # for which a slow learner, which knows few readings, may give the same one


def start_hosted(
    platform: Platform, feed: Feed | None, offer: Offer, budget: Budget, orders: dict[str, Any]
) -> App:
    facts: dict[str, Any] = {
        "is_fed": bool(feed),
        "takes_topics": bool(orders["topics"]),
        "budget": asdict(budget),
    }
    facts |= {"asked_hz": orders["rate_hz"]} if orders["rate_hz"] else {}
    try:
        fit_setups(offer, facts)
        offer = replace(offer, profiles={})
    except DiskFullError:  # it watches what it did before, and a feed's offer is tried again
        if "sensors" not in json.loads(_setup_text()):
            raise
        offer = Offer(profiles=offer.profiles)
    told = " hosted=1" + " planned=1" * orders["is_planned"]
    platform.setup_class = partial(HostedSetup, feed, budget)
    platform.board_class = partial(HostedBoard, feed, offer, facts, told)
    saved = [path.stat().st_mtime for path in Path(FOLDER).glob("state?")]
    app = start(platform)
    if abs(time.time() - max(saved, default=0)) < _RESTART_S:
        for channel in app._board.channels:
            for watch in channel.watches:
                watch.resumed_t = 0  # so that no alarm is said to be from while it was off
    return app


class HostedSetup(Setup):
    """With no `feed`, the sensors are a file's."""

    def __init__(self, feed: Feed | None, budget: Budget, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._feed, self._budget = feed, budget
        self._sensors = {name: Sensor(**one) for name, one in self.options["sensors"].items()}
        self.names, self._alias = sorted(self._sensors), None

    def source(self, name: str) -> Callable[[], Any]:
        sensor = self._sensors[name]
        if not self._feed:
            return super().source(sensor.key)
        self._feed.hold(sensor)
        return partial(self._feed.read, sensor.key)

    def unit(self, name: str) -> str:
        return super().unit(name) or cut(self._sensors[name].unit, LONGEST_UNIT)

    def recipes(self, name: str) -> Iterator[tuple[int, Any, dict[str, Any]]]:
        """A plain limit takes every reading, and the rest go at the sensor's pace."""
        rate_hz, pace_hz = self.options["rate_hz"], self.options["paces"][name]
        every = rate_hz / pace_hz
        every = round(every) if is_same_rate(round(every), every) else every
        for stamp, kind, settings in self._watches(name):
            if kind == "Limit" and settings.get("watch", "level") == "level":
                yield _key(rate_hz, stamp), kind, settings
            elif kind == "Against":  # which takes the means of blocks
                yield _key(pace_hz, stamp), kind, at_pace(settings, every)
            else:
                build: Callable[[], Any] = partial(build_detector, kind, settings)
                if learns := kind == "SelfCalibrating":
                    build = partial(_learner, pace_hz, self._budget.arl(pace_hz, len(self.names)))
                counts = learns and self._sensors[name].kind == "counter"
                rest = _STEADY_S * rate_hz if learns and every > 1 else 0
                build = partial(self._paced, build, every, rest, counts)
                # A handover times itself by these, in the board's readings.
                block = round(settings.get("block", 1) * every)
                timing = {"block": block, "hold_readings": settings.get("hold_readings", 0)}
                yield _key(pace_hz, stamp + " counter" * counts), build, timing

    def _paced(
        self, build: Callable[[], Any], every: float, rest: float, counts: bool, **_: int
    ) -> Any:
        return paced(build(), every, rest if self._feed else None, counts)


def _learner(rate_hz: float, arl: float) -> SelfCalibrating:
    learner = SelfCalibrating(arl=arl, rate_hz=rate_hz)
    learner._wishes["arl"] = arl  # so that it overrules the one in a saved state
    return learner


def _key(rate_hz: float, stamp: str) -> int:
    """It is what a flashed board makes for a channel with no pin, which saved states hold."""
    return zlib.crc32(f"None None {rate_hz:.6g} {stamp}".encode()) >> 2


class HostedBoard(Board):
    def __init__(self, feed: Feed | None, offer: Offer, facts: dict[str, Any], told: str) -> None:
        """`offer` is what its setup was fitted to, and `told` more fields for its heartbeats."""
        self._feed, self._offer, self._facts, self._told = feed, offer, facts, told
        self._sensors: dict[str, Sensor] = {}
        self._profiles: dict[str, Any] = {**offer.profiles}  # that are not yet in its setup
        self._about = self._setup_id = ""
        self._round_due_s = 0

    @property
    def about(self) -> str:
        away = self._feed.away if self._feed else None
        words = "" if away is None else " away=" + escape(cut(away, _LONGEST_WORDS))
        return self._about + self._told + words

    @about.setter
    def about(self, words: str) -> None:
        self._about, self._round_due_s = words, 0

    def save(self) -> None:
        for keeper in filter(None, (self.saver, self._feed)):
            keeper.save()

    def _beat(self) -> None:
        self._follow_source()
        super()._beat()
        self.unreported = 0
        if self.clock.seconds >= self._round_due_s:  # or many sensors would keep a core busy
            round_s = min(math.ceil(len(self.channels) / _LEVELS_A_SECOND), _LONGEST_ROUND_S)
            self._round_due_s = self.clock.seconds + round_s
            port, levels = self.link.port, map(self._level, self.channels)
            port.write(b"".join(port.frame(self.queue.last, level) for level in levels))

    def _level(self, channel: Channel) -> str:
        sensor, words = self._sensors[channel.name], channel.status(HOUR_S * self.rate_hz)
        if self._feed and self._feed.is_waiting(sensor.key) and not channel.fault:
            words = words.partition(" state=")[0] + " state=waiting"
        return words + (sensor.title and " title=" + escape(cut(sensor.title, _LONGEST_TITLE)))

    def _follow_source(self) -> None:
        server = self.setup_server
        is_changing = (server.trial and server.trial.is_open) or (
            server.delivery and Path(NEW).exists()
        )
        if self._feed and not is_changing:
            offer = self._feed.take_offer()
            self._profiles |= offer.profiles
            if offer != self._offer or self._profiles:
                with contextlib.suppress(StepwatchError, OSError):  # a full disk: it is tried again
                    fit_setups(replace(offer, profiles=self._profiles), self._facts)
                    self._take_setup(dict(offer.learns_at.items() - self._offer.learns_at.items()))
                    self._offer, self._profiles = replace(offer, profiles={}), {}
        if self._setup_id != server.setup_id:
            self._setup_id, setup = server.setup_id, json.loads(_setup_text())
            self._sensors = {name: Sensor(**one) for name, one in setup["sensors"].items()}
            if self._feed:
                self._feed.on_sensors(list(self._sensors.values()))
                self._share_budget(self._feed.budget, setup["paces"])

    def _share_budget(self, budget: Budget, paces: dict[str, float]) -> None:
        for channel in self.channels:
            pace_hz = paces[channel.name]
            arl = budget.arl(pace_hz, len(self.channels))
            for watch in channel.watches[:1]:
                paced_one: Any = watch.detector
                learner = getattr(paced_one, "detector", None)
                if isinstance(learner, SelfCalibrating) and not is_same_rate(learner._arl, arl):
                    paced_one.retarget(_learner(pace_hz, arl))

    def _take_setup(self, repaced: Container[str]) -> None:
        """It is in its place already, so that `board --undo` still undoes the owner's change."""
        text = _setup_text()
        if checksum(text) == self.setup_server.setup_id:
            return
        if json.loads(text)["rate_hz"] != self.rate_hz:
            self.save()
            self.platform.reset()
        Path(NEW).mkdir(exist_ok=True)
        Path(NEW, "setup").write_bytes(text)
        gc.freeze()  # since a swap collects after each new detector
        Swap(self.setup_server, []).make([])
        gc.unfreeze()
        keep()  # since there is nothing to go back to
        for channel in self.channels:  # one that had the wrong pace would only raise false alarms
            if channel.name in self._sensors and self._sensors[channel.name].key in repaced:
                channel.watches = [watch for watch in channel.watches if not watch.is_leaving]


def _setup_text() -> bytes:
    return Path(FOLDER, "setup.json").read_bytes()
