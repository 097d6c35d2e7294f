"""After a restart for another rate, the old detectors stay on, since only they know the level."""

import json
from math import sqrt

from .._state import RESTARTING
from ..app.watch import Watch
from .files import Setup, build_detector
from .handover import Handover
from .recall import resume_detectors
from .room import check_room
from .trial import FOLDER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..app.board import Board
    from ..app.channel import Channel

# For how long a sensor may have gone unwatched. A flash finds only the last routine save.
_RESTART_S = 10
_FLASH_S = 1200
_SURE = 1  # in a detector's sight, the place of the step that it sees at any hour


class RateHandover(Handover):
    """Its detector takes no more readings a second than it was made for."""

    every = 1.0  # of the board's readings
    _due = 0.0

    def update(self, x: float) -> bool:
        self._due -= 1
        if self._due >= 0:
            return False
        self._due += max(1, self.every)
        return Handover.update(self, x)

    def _is_sound(self) -> bool:
        """Given fewer readings, it takes ordinary moves for changes. So a step must be large."""
        detector, heir = self.detector, self._heirs[0]
        if self.every >= 1:
            return True
        if heir.learning:
            least = detector.sight(1)[_SURE] / sqrt(self.every)  # type: ignore[index]
        else:
            least = heir.sight(1)[_SURE]
        return detector.kind == "level" and abs(detector.shift) >= least


def keep_old_detectors(board: "Board", options: "dict[str, Any]", header: "list[Any]") -> None:
    """`header` is that of the last save. If this fails, the board is left as it was."""
    with open(FOLDER + "/lastsetup.json") as file:
        was = json.load(file)
    if was.get("timed") or options.get("timed"):
        return
    _, key, _, _, _ = header
    gap = was["rate_hz"] * (_RESTART_S if key.startswith(RESTARTING) else _FLASH_S)
    as_built = [list(channel.watches) for channel in board.channels]
    try:
        added = _add_old_watches(board, was, options)
        resume_detectors(board, header)
        handovers = []
        for channel, watch, heirs in added:
            channel.watches.remove(watch)
            if watch.resumed_t:
                _shorten_gap(watch.detector, gap)
                handover = RateHandover(watch, [(h, {"block": h._block}) for h in heirs], board)
                handover.every = options["rate_hz"] / was["rate_hz"]
                channel.watches.append(handover)
                handovers.append(handover)
        check_room(board)
        board.setup_server.handovers = handovers
    except Exception:
        for channel, watches in zip(board.channels, as_built):
            channel.watches = watches
        raise


def _add_old_watches(
    board: "Board", was: "dict[str, Any]", options: "dict[str, Any]"
) -> "list[tuple[Channel, Watch, list[Any]]]":
    """Return each with its channel and its heirs. Only a level means the same at any rate."""
    platform, added = board.platform, []
    age = "" if options["profile"] in (None, was["profile"]) else "last"
    paths = FOLDER + "/lastsetup.json", "%s/%sprofile.json" % (FOLDER, age)
    last = (platform.setup_class or Setup)(platform, FOLDER, *paths)
    for channel in board.channels:
        fresh = (watch.detector for watch in channel.watches if not watch.resumed_t)
        heirs = [detector for detector in fresh if detector.kind == "level"]
        name = channel.name
        if heirs and name in last.names and _sensor(was, name) == _sensor(options, name):
            for key, kind, settings in last.recipes(name):
                if (detector := build_detector(kind, settings)).kind == "level":
                    channel.watches.append(watch := Watch(detector, key))
                    added.append((channel, watch, heirs))
    return added


def _shorten_gap(detector: "Any", readings: float) -> None:
    """A restored detector allows for hours of ordinary moves, which would hide most steps."""
    guard, blocks = detector._guard, round(readings / detector._block)
    guard.resumed = blocks if 0 < guard.gap_readings <= blocks else 0


def _sensor(options: "dict[str, Any]", name: str) -> "tuple[Any, Any]":
    return options.get("sensors_id"), options["adc"].get(name)
