"""From a setup's files to its channels, detectors and application. docs/formats.md has them."""

import gc
import json
import os
import sys
import time

import machine

import ustepwatch

from .._flashed import FOLDER, unload
from .._wire import crc32
from .app import App
from .keeper import Keeper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

_WATCHDOG_MS = 8000
_PAUSE_S = 60


class Setup:
    def __init__(self, path: str, profile_path: str) -> None:
        with open(path, "rb") as file:
            text = file.read()
        self.id = "%08x" % crc32(text)
        self.options = options = json.loads(text.decode())
        self._sensor = __import__(FOLDER + ".sensor").sensor if options["sensor"] else None
        self._reads = self._sensor.CHANNELS if self._sensor else {}
        self.names = list(set(options["adc"]) | set(self._reads))
        self.name = options.get("name") or getattr(self._sensor, "BOARD_NAME", "")
        self.profile = options["profile"] or "none"
        self._profiles: dict[str, Any] = {}
        if options["profile"]:
            with open(profile_path) as file:
                self._profiles = json.load(file)["channels"]
        # A lone profile is for a lone channel, whatever their names.
        is_lone = len(self._profiles) == len(self.names) == 1
        self._alias = next(iter(self._profiles)) if is_lone else None

    def reader(self, name: str) -> "Callable[[], float]":
        if name in self._reads:
            return self._reads[name]
        pin = self.options["adc"][name]
        adc: Any = machine.ADC(0 if sys.platform == "esp8266" else machine.Pin(pin))
        if hasattr(adc, "ATTN_11DB"):  # an ESP32 otherwise measures only up to about 1 V
            adc.atten(adc.ATTN_11DB)
        return adc.read_u16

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
        from .._settings import class_for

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
        elif options["learn"]:
            yield "learn", "SelfCalibrating", {"rate_hz": options["rate_hz"]}
        limits = options.get("limits", ())
        owner = [one for one in (name, self._alias) if one in dict(limits)] or [""]
        for channel, given in limits:
            if channel == owner[0]:
                settings = dict(given)
                hold_s = settings.pop("hold_s", options.get("hold_s", 0))
                settings["hold_readings"] = hold = round(hold_s * options["rate_hz"])
                if settings.get("clear_readings"):
                    settings["clear_readings"] = max(hold, settings["clear_readings"])
                yield repr(sorted(settings.items())), "Limit", settings


def build_detector(key: int, kind: str, settings: "dict[str, Any]") -> "Any":
    detector = getattr(ustepwatch, kind)(**settings)
    detector.setup_key = key
    return detector


def build_app(trial: "Any") -> App:
    setup = Setup(FOLDER + "/setup.json", FOLDER + "/profile.json")
    options = setup.options
    reads, detectors = {}, {}
    for name in setup.names:
        gc.collect()
        reads[name] = setup.reader(name)
        detectors[name] = [build_detector(*recipe) for recipe in setup.recipes(name)]
    unload()
    build: Any = App
    arguments: Any = reads, detectors
    if options.get("timed"):
        from .fast import FastApp

        build, arguments = FastApp, arguments + (options["timed"],)
    pin = options["alarm_pin"]
    app = build(
        *arguments,
        rate_hz=options["rate_hz"],
        alarm_pin=None if pin is None else machine.Pin(pin, machine.Pin.OUT, value=0),
        queue_length=options["queue_length"],
        profile_id=setup.profile,
        state_path=FOLDER + "/state" if options.get("save") else None,
        state_key=options.get("sensors_id", ""),
        name=setup.name,
        units={name: setup.unit(name) for name in setup.names},
        traces=options.get("traces", False),
    )
    for channel in app._link.channels:
        channel.missing = setup.missing(channel.name)
    app._link.keeper = Keeper(app, setup.id)
    if trial:
        app._link.keeper.errands["trial"] = trial
    if "wifi.json" in os.listdir(FOLDER):
        from .wifi import Wifi

        Wifi(app._link, FOLDER + "/wifi.json")
    if options["watchdog"]:
        try:
            # A watchdog cannot be stopped, so the host asks for one start without it.
            os.remove(FOLDER + "/pause")
            app.watchdog = _Paused(app)
        except OSError:
            app.watchdog = _watchdog()
    return app


def _watchdog() -> "Any":
    try:
        return machine.WDT(timeout=_WATCHDOG_MS)
    except (TypeError, ValueError):  # an ESP8266 chooses its own
        return machine.WDT()


class _Paused:
    """Starts the watchdog after all, if the host that asked for the pause has not come back."""

    def __init__(self, app: App) -> None:
        self._app = app
        self._until = time.time() + _PAUSE_S

    def feed(self) -> None:
        if time.time() > self._until:
            self._app.watchdog = _watchdog()
