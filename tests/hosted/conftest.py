"""A hosted board in this process, on a made-up clock."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from stepwatch.boards.edits import Draft, Edit
from stepwatch.boards.setup import setup_text
from stepwatch.hosted.board import start_hosted
from stepwatch.hosted.budget import Budget
from stepwatch.hosted.feed import Feed
from stepwatch.hosted.platform import HostedPlatform
from stepwatch.hosted.repair import prepare
from stepwatch.hosted.topics import Subscriber, parse_topics
from stepwatch.link.frames import FrameParser
from stepwatch.link.status import BoardStatus
from ustepwatch._wire import EVENTS

SETUP, PROFILE = Path("_stepwatch/setup.json"), Path("_stepwatch/profile.json")
BEGAN = 1_750_000_000  # so that no result depends on the hour at which the tests run


class Reset(BaseException):
    pass


class Platform(HostedPlatform):
    def __init__(self, house):
        self.board_id, self.boot_id = "b0", "b007"
        self.read_ticks, self.write = lambda: 1000 * house.seconds, house.hear
        self._sensor = SimpleNamespace(CHANNELS={})

    def read_byte(self):
        return b""

    def reset(self):
        raise Reset


class House:
    """`events` are the frames that it has sent, and `status` what a monitor would know."""

    def __init__(self):
        self.seconds, self.began, self.events, self.board = 0, BEGAN, [], None

    def start(self, *topics, sensors=(), profiles=None, rate_hz=None, false_alarms=None):
        if self.board:
            self.board.save()
        budget = Budget.parse(false_alarms, 1)
        prepare(Path(), {"name": "home", "sensor": "", "topics": []}, [])
        self.status, self.parser, platform = BoardStatus(), FrameParser(), Platform(self)
        self.feed = feed = Feed(budget, platform.read_ticks, lambda: self.began + self.seconds)
        if topics:
            self.subscriber = Subscriber(feed, parse_topics(topics), lambda: self.seconds)
        elif sensors:
            feed.offer(sensors, profiles)
        feed.back()
        orders = {"topics": topics, "rate_hz": rate_hz, "is_planned": True}
        self.board = start_hosted(platform, feed, feed.take_offer(), budget, orders)._board
        self.work()

    def hear(self, data):
        for frame in self.parser.feed(data):
            self.status.update(frame, 0)
            if frame.kind in EVENTS:
                self.events.append(frame)
                self.board.queue.remove(frame.sequence)

    def work(self):
        while not self.board.work():
            pass

    def say(self, topic, payload, is_retained=False):
        self.subscriber.hear(topic, str(payload).encode(), is_retained)

    def wait(self, minutes=1):
        for _ in range(minutes):
            self.seconds += 60
            self.work()

    def edit(self, **changes):
        """Change its files as the link would, for its next start."""
        profile, names = PROFILE.read_bytes() if PROFILE.exists() else b"", [*self.status.channels]
        draft = Draft.of(self.setup(), profile, names).edited(Edit(**changes), names)
        SETUP.write_bytes(setup_text(draft.setup))
        PROFILE.write_bytes(draft.profile_file)

    def setup(self):
        return json.loads(SETUP.read_bytes())

    def states(self):
        return {name: channel.state for name, channel in self.status.channels.items()}

    def told(self):
        """Return the channel and kind of each alarm and fault since it was last asked."""
        told, self.events = [e.fields for e in self.events if e.kind in ("alarm", "fault")], []
        return [(fields["channel"], fields.get("fault") or fields["kind"]) for fields in told]


@pytest.fixture
def house(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return House()
