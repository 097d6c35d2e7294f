"""Put a new setup in the place of the running one, between two samples."""

import gc
import json

import machine

from .._numbers import whole
from .._state import save
from .._trial import FOLDER, NEW, Trial, announce, go_back, replace
from .._wire import LONGEST_NAME, MOST_CHANNELS, field
from .build import Setup, build_detector
from .channel import Channel
from .handover import Handover
from .known import known_channel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .keeper import Keeper

_MOST_KNOWN = 256  # an event has one byte for its channel
_REHEARSALS = 8  # readings


class Swap:
    """All that can fail is built and tried beside what runs, before anything is replaced."""

    def __init__(self, keeper: "Keeper", files: "list[str]") -> None:
        self._keeper, self._link = keeper, keeper.app._link
        self._moves = [(name, "%s/%s.json" % (FOLDER, name)) for name in files]
        with open(FOLDER + "/setup.json") as file:
            self._pins = json.load(file)["adc"]
        profile = NEW + "/profile" if "profile" in files else FOLDER + "/profile.json"
        self._setup = setup = Setup(NEW + "/setup", profile)
        field("name", setup.name, LONGEST_NAME)
        whole("the number of channels", len(setup.names), 1, MOST_CHANNELS)
        self._handovers: list[Handover] = []
        self._drafts = [self._draft(name) for name in sorted(setup.names)]

    def make(self, by_restart: bool) -> None:
        app, keeper, link = self._keeper.app, self._keeper, self._link
        keeper.errands.pop("trial", None)  # which may still be clearing up
        try:
            replace(self._moves)
            if by_restart or len(link.known) + MOST_CHANNELS > _MOST_KNOWN:
                announce()
                if app._memory:
                    app._memory.save()
                machine.reset()
            trial = Trial()
            channels = [known_channel(link, draft.name) for draft in self._drafts]
            if link.traces:
                link.traces.follow(channels, self._drafts)
        except Exception:
            go_back()
            raise
        self._take_over(channels)
        keeper.id, keeper.errands["trial"] = self._setup.id, trial
        link.introduce(self._setup.name, self._setup.profile)
        if app._memory:
            app._memory.update(True)  # as after an alarm, save the new level once it is known

    def _draft(self, name: str) -> Channel:
        """Return the channel as it is to be, with the running detectors that are not touched."""
        setup, running = self._setup, None
        for channel in self._link.channels:
            if channel.name == name and self._pins.get(name) == setup.options["adc"].get(name):
                running = channel
        read = running.read if running else setup.reader(name)
        draft = Channel(name, read, None, setup.unit(name))
        draft.missing = setup.missing(name)
        if running:
            draft.value = running.value
        else:
            draft.sample()
        earlier = {}
        for number, detector in enumerate(running.detectors if running else ()):
            earlier[detector.setup_key] = detector, running and running.endings[number]
        heirs = []
        for key, kind, settings in setup.recipes(name):
            detector, ending = earlier.pop(key, None) or (None, None)
            if detector is None:
                detector = self._rehearsed(build_detector(key, kind, settings), draft.value)
                heirs += [] if kind == "Limit" else [(detector, settings)]
            # A detector that is being handed over comes back as it is, if its setup does.
            draft.detectors.append(getattr(detector, "leaving", detector))
            draft.endings.append(ending)
        dropped = [
            one
            for one, _ in earlier.values()
            if not (hasattr(one, "leaving") or hasattr(one, "beyond"))
        ]
        for detector, ending in earlier.values():
            if heirs and detector in dropped:
                detector = Handover(detector, heirs, self._link, name)
                self._handovers.append(detector)
            elif dropped or not hasattr(detector, "leaving"):
                continue
            draft.detectors.append(detector)
            draft.endings.append(ending)
        return draft

    def _rehearsed(self, detector: "Any", reading: float) -> "Any":
        """Fail now, if it is going to: in an update, or for lack of room to save it."""
        for _ in range(_REHEARSALS):
            detector.update(reading)
        save(detector)
        detector.reset()
        self._link.tell_time([detector])
        gc.collect()
        if self._keeper.app.watchdog:
            self._keeper.app.watchdog.feed()
        return detector

    def _take_over(self, channels: "list[Channel]") -> None:
        link = self._link
        for channel in link.channels:
            if channel not in channels:
                channel.detectors, channel.endings, channel.fault = [], [], None
        for number, channel in enumerate(channels):
            draft = self._drafts[number]
            channel.read, channel.unit, channel.value = draft.read, draft.unit, draft.value
            channel.detectors, channel.endings = draft.detectors, draft.endings
            channel.missing = draft.missing
        link.channels[:] = channels  # the application has the same list
        kept = [getattr(one, "leaving", one) for channel in channels for one in channel.detectors]
        link.resumed = {one: t for one, t in link.resumed.items() if one in kept}
        for handover in self._handovers:
            self._keeper.errands[handover] = handover
