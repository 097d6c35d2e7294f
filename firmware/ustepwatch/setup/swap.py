"""Put a new setup in the place of the running one, between two samples."""

import gc
import json

from .._numbers import whole
from .._wire import LONGEST_NAME
from ..app.watch import Watch
from .boards import build_channel, field, follow_with_traces, introduce
from .files import Setup, build_detector, connect_comparisons
from .known import known_channel
from .trial import FOLDER, NEW, Trial, go_back, replace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._flashed_app import SetupServer
    from ..app.channel import Channel

_REHEARSALS = 8  # readings


def _has_handover(watch: Watch) -> bool:
    return not (watch.detector.is_limit or watch.detector.kind == "against")


class Swap:
    """All that can fail is built and tried beside what runs, before anything is replaced."""

    def __init__(self, server: "SetupServer", files: "list[str]") -> None:
        self._server, self._board = server, server.board
        with open(FOLDER + "/setup.json") as file:
            self._pins = json.load(file)["adc"]
        profile = NEW + "/profile" if "profile" in files else FOLDER + "/profile.json"
        platform = self._board.platform
        setup = (platform.setup_class or Setup)(platform, FOLDER, NEW + "/setup", profile)
        self._setup: Setup = setup
        field("name", setup.name, LONGEST_NAME)
        whole("the number of channels", len(setup.names), *platform.channel_counts)
        self._drafts = [self._draft(name) for name in setup.names]

    def make(self, moves: "list[tuple[str, str]]") -> None:
        server, board = self._server, self._board
        server.trial = None  # which may still be clearing up
        try:
            replace(moves)
            trial = Trial()
            channels = [known_channel(board, draft.name) for draft in self._drafts]
            if board.traces:
                follow_with_traces(board, channels, self._drafts)
        except Exception:
            go_back()
            raise
        self._take_over(channels)
        connect_comparisons(board)
        server.setup_id, server.trial = self._setup.setup_id, trial
        introduce(board, self._setup.name, self._setup.profile)
        if board.saver:
            board.saver.update(True)  # as after an alarm, save the new level once it is known

    def _draft(self, name: str) -> "Channel":
        """Return the channel as it is to be, with the running detectors that are not touched."""
        setup, running = self._setup, None
        for channel in self._board.channels:
            if channel.name == name and self._pins.get(name) == setup.options["adc"].get(name):
                running = channel
        source = running.source if running else setup.source(name)
        draft = build_channel(name, source, setup.unit(name))
        draft.missing = setup.missing(name)
        if running:
            draft.value = running.value
        else:
            draft.sample()
        self._add_watches(draft, {watch.key: watch for watch in running.watches} if running else {})
        return draft

    def _add_watches(self, draft: "Channel", earlier: "dict[Any, Any]") -> None:
        heirs = []
        for key, kind, settings in self._setup.recipes(draft.name):
            watch = earlier.pop(key, None)
            if watch is None:
                watch = Watch(self._rehearsed(build_detector(kind, settings), draft.value), key)
                heirs += [(watch.detector, settings)] if _has_handover(watch) else []
            draft.watches.append(watch.called_off() if watch.is_leaving else watch)  # type: ignore[attr-defined]
        left = earlier.values()
        replaced = [watch for watch in left if _has_handover(watch) and not watch.is_leaving]
        if not replaced:
            draft.watches += [watch for watch in left if watch.is_leaving]
        elif heirs:
            from .handover import Handover

            draft.watches += [Handover(watch, heirs, self._board) for watch in replaced]

    def _rehearsed(self, detector: "Any", reading: float) -> "Any":
        """Fail now, if it is going to."""
        for _ in range(_REHEARSALS):
            detector.update(reading)
        detector.reset()
        self._board.tell_time(detector)
        gc.collect()
        if self._server.app.watchdog:
            self._server.app.watchdog.feed()
        return detector

    def _take_over(self, channels: "list[Channel]") -> None:
        board = self._board
        for channel in board.channels:
            if channel not in channels:
                channel.watches, channel.fault = [], None
        for channel, draft in zip(channels, self._drafts):
            channel.source, channel.unit, channel.value = draft.source, draft.unit, draft.value
            channel.watches, channel.missing = draft.watches, draft.missing
        board.channels = channels
        watches = (watch for channel in channels for watch in channel.watches)
        self._server.handovers = [watch for watch in watches if watch.is_leaving]
