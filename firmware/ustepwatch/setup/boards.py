"""Build a Board with its channels and extras."""

from .._numbers import between, whole
from .._wire import LONGEST_NAME, LONGEST_UNIT, escape
from ..app.board import Board
from ..app.channel import Channel
from ..app.clock import Clock
from ..app.link import Link
from ..app.pacer import Pacer
from ..app.platform import Platform
from ..app.port import Port
from ..app.queue import Queue
from ..app.watch import Watch
from ..detectors.detector import BaseDetector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_LEAST_HZ = 1e-5
_MOST_HZ = 1001  # samples or blocks
_LONGEST_QUEUE = 1024


def field(name: str, text: str, most_bytes: int) -> str:
    """Return a user's text as a field to append, or nothing if it is empty."""
    if not isinstance(text, str) or len(text.encode()) > most_bytes:
        raise ValueError("a %s is text of up to %d bytes: %r" % (name, most_bytes, text))
    return text and " %s=%s" % (name, escape(text))


def build_channel(name: str, source: "Callable[[], Any]", unit: str) -> Channel:
    if not (isinstance(name, str) and 0 < len(name.encode()) <= LONGEST_NAME and callable(source)):
        raise ValueError("a channel is a name of up to 40 bytes and a function: %r" % (name,))
    channel = Channel(name, source)
    channel.unit = field("unit", unit, LONGEST_UNIT)
    return channel


def given_channels(
    sources: "dict[str, Any]", detectors: "dict[str, Any]", units: "dict[str, str]"
) -> "list[Channel]":
    """Return the channels for App's arguments."""
    for name in detectors:
        if name not in sources:
            raise ValueError("there is a detector but no channel named %r" % name)
    channels = [build_channel(name, sources[name], units.get(name, "")) for name in sorted(sources)]
    for channel in channels:
        given = detectors.get(channel.name) or ()
        for detector in given if isinstance(given, (list, tuple)) else (given,):
            channel.watches.append(watch := Watch(detector, None))
            if not isinstance(detector, BaseDetector):
                from ..app.extras.own_detector import OwnDetector

                watch.detector = OwnDetector(detector)  # type: ignore[assignment]
    return channels


def build_board(
    platform: "Platform | None",
    channels: "list[Channel]",
    rate_hz: float,
    timed_block: int,
    queue_length: int,
    has_traces: bool,
) -> Board:
    """With a `timed_block`, a timer takes the samples, and the loop takes so many together."""
    from .chips import family  # which a change of setup does without

    platform = platform or Platform()
    whole("the number of channels", len(channels), *platform.channel_counts)
    between("rate_hz", rate_hz, _LEAST_HZ, _MOST_HZ * (timed_block or 1))
    queue_length = whole("queue_length", queue_length, 1, _LONGEST_QUEUE)
    board: Board = (platform.board_class or Board)()
    board.channels, board.known, board.rate_hz = channels, list(channels), rate_hz
    board.platform = platform
    platform.tick_ms = family().tick_ms
    board.clock, board.queue = Clock(platform.read_ticks), Queue(queue_length)
    board.link = Link(Port(platform, board.clock), board.clock, board.queue)
    if timed_block:
        from ..app.extras.timer import TimerPacer

        board.pacer = TimerPacer(board, timed_block, family())
    else:
        board.pacer = Pacer(rate_hz)
    if has_traces:
        from ..app.extras.traces import Traces

        board.traces = Traces(board.clock, queue_length, rate_hz, board.pacer.block)
        follow_with_traces(board, channels, channels)
    return board


def follow_with_traces(board: Board, channels: "list[Channel]", drafts: "list[Channel]") -> None:
    """Keep rings for each channel, for what its draft watches. Those that there are go on."""
    from ..app.extras.traces import Rings, shown_as

    traces, rings = board.traces, {}
    for channel, draft in zip(channels, drafts):
        for watch in draft.watches:
            key = channel, shown_as(watch.detector)
            rings[key] = rings.get(key) or traces.rings.get(key) or Rings(key[1], traces.rate_hz)
    traces.rings = rings


def introduce(board: Board, name: str, profile_id: str) -> None:
    """Set what heartbeats say of the board, and have it send one next."""
    about = "beat profile=%s rate=%.6g" % (escape(profile_id), board.rate_hz)
    about += field("name", name, LONGEST_NAME)
    board.about = about + (" block=%d" % board.pacer.block if board.pacer.block > 1 else "")
    board.next_beat_s = board.unreported = 0
