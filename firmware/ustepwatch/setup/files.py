"""What a setup's files say. docs/formats.md describes them."""

import json

import ustepwatch

from .._crc import crc32
from .profiles import class_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from ..app.board import Board
    from ..app.platform import Platform


class Setup:
    def __init__(self, platform: "Platform", folder: str, path: str, profile_path: str) -> None:
        with open(path, "rb") as file:
            text = file.read()
        self.setup_id = "%08x" % crc32(text)
        self.options = options = json.loads(text.decode())
        self._platform = platform
        self._sensor = platform.sensor_file(folder) if options["sensor"] else None
        self._sources = self._sensor.CHANNELS if self._sensor else {}
        self.names = sorted(set(options["adc"]) | set(self._sources))
        self.name = options.get("name") or getattr(self._sensor, "BOARD_NAME", "")
        self.profile = options["profile"] or "none"
        self._profiles: dict[str, Any] = {}
        if options["profile"]:
            with open(profile_path) as file:
                self._profiles = json.load(file)["channels"]
        # A lone profile is for a lone channel, whatever their names.
        is_lone = len(self._profiles) == len(self.names) == 1
        self._alias = next(iter(self._profiles)) if is_lone else None

    def source(self, name: str) -> "Callable[[], Any]":
        if name in self._sources:
            return self._sources[name]
        return self._platform.analogue_source(self.options["adc"][name])

    def unit(self, name: str) -> str:
        units = getattr(self._sensor, "UNITS", None)
        units = units if isinstance(units, dict) else {}  # a program may use the name otherwise
        given = self.options.get("units", {})
        return given.get(name, given.get("", units.get(name, "")))

    def missing(self, name: str) -> "list[float]":
        given = self.options.get("missing", {})
        return given.get(name, given.get("", ()))

    def recipes(self, name: str) -> "Iterator[tuple[int, str, dict[str, Any]]]":
        """Yield the key, class and settings of a channel's detectors. Ask only once a channel.

        A key stays the same from one setup to the next while the detector and its sensor do.
        """
        options = self.options
        source = options.get("sensors_id"), options["adc"].get(name), options["rate_hz"]
        for stamp, kind, settings in self._watches(name):
            yield crc32(("%s %s %.6g " % source + stamp).encode()) >> 2, kind, settings

    def _watches(self, name: str) -> "Iterator[tuple[str, str, dict[str, Any]]]":
        options = self.options
        profile = self._profiles.pop(self._alias or name, None)
        if profile:
            stamp = options.get("stamps", {}).get(self._alias or name, self.profile)
            for settings in [profile["settings"]] + profile.get("also", []):
                kind = class_for(settings)
                is_plain_limit = kind == "Limit" and settings.get("watch", "level") == "level"
                if options["version"] == 1 or not is_plain_limit:  # since then, among `limits`
                    stamp += "+"
                    yield stamp, kind, settings
            if profile.get("against"):
                yield stamp + "against", "Against", profile["against"]
        elif options["learn"]:
            yield "learn", "SelfCalibrating", {"rate_hz": options["rate_hz"]}
        limits = options.get("limits", ())
        owner = [one for one in (name, self._alias) if one in dict(limits)] or [""]
        for channel, given in limits:
            if channel == owner[0]:
                settings = dict(given)
                hold_s = settings.pop("hold_s", options.get("hold_s", 0))
                settings["hold_readings"] = hold = round(hold_s * options["rate_hz"])
                if settings.get("clear_readings") == 1:  # or else it was measured
                    settings["clear_readings"] = max(hold, 1)
                yield repr(sorted(settings.items())), "Limit", settings


def build_detector(kind: "Any", settings: "dict[str, Any]") -> "Any":
    """`kind` is a class's name, or what stands for one."""
    if callable(kind):
        return kind(**settings)
    if kind != "Against":
        return getattr(ustepwatch, kind)(**settings)
    from ..app.extras.comparer import Against

    return Against(
        settings, settings["settings"] and build_detector("Calibrated", settings["settings"])
    )


def connect_comparisons(board: "Board") -> None:
    """Call it whenever a board's channels or their watches have changed."""
    every = ((channel, watch) for channel in board.channels for watch in channel.watches)
    board.comparer = None
    if watched := [
        (channel, watch) for channel, watch in every if watch.detector.kind == "against"
    ]:
        from ..app.extras.comparer import Comparer

        board.comparer = Comparer(board, watched)
