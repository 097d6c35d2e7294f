"""Start the application as `stepwatch flash` set it up."""

import gc
import json
import os
import sys
import time

import ustepwatch

from ._wire import escape
from .app.app import App

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FOLDER = "_stepwatch"
_WATCHDOG_MS = 8000
_RETRY_S = 60
_PAUSE_S = 60


def flashed_app() -> App:
    """Return the App for the sensors, profile and options that were flashed."""
    import machine

    setup = _load("setup.json")
    channels: dict[str, Callable[[], float]] = {}
    for name, pin in setup["adc"].items():
        channels[name] = _adc(pin)
    sensor = __import__(_FOLDER + ".sensor").sensor if setup["sensor"] else None
    channels.update(sensor.CHANNELS if sensor else {})
    units = getattr(sensor, "UNITS", None)
    units = units if isinstance(units, dict) else {}  # a program may use the name otherwise
    given = setup.get("units", {})
    units = {name: given.get(name, given.get("", units.get(name, ""))) for name in channels}
    profiles = _load("profile.json")["channels"] if setup["profile"] else {}
    if len(profiles) == len(channels) == 1:
        profiles = {next(iter(channels)): profiles.popitem()[1]}
    detectors = {}
    for name in channels:
        gc.collect()
        profile = profiles.pop(name, None)
        watching = detectors[name] = []
        if setup["learn"] and not profile:
            watching.append(ustepwatch.SelfCalibrating(rate_hz=setup["rate_hz"]))
        for settings in [profile["settings"]] + profile.get("also", []) if profile else ():
            watching.append(_build(settings))
        limits = setup.get("limits", ())
        is_named = any(limit[0] == name for limit in limits)
        for channel, settings in limits:
            if channel == (name if is_named else ""):
                hold_s = setup.get("holds_s", {}).get(name, setup["hold_s"])
                hold_readings = round(hold_s * setup["rate_hz"])
                watching.append(ustepwatch.Limit(hold_readings=hold_readings, **settings))
    _unload("_settings")
    pin = setup["alarm_pin"]
    build: Any = App
    arguments: Any = channels, detectors
    if setup.get("timed"):
        from .app.fast import FastApp

        build, arguments = FastApp, arguments + (setup["timed"],)
    app = build(
        *arguments,
        rate_hz=setup["rate_hz"],
        alarm_pin=None if pin is None else machine.Pin(pin, machine.Pin.OUT, value=0),
        queue_length=setup["queue_length"],
        profile_id=setup["profile"] or "none",
        state_path=_FOLDER + "/state" if setup.get("save") else None,
        state_key=setup.get("sensors_id", ""),
        name=setup.get("name") or getattr(sensor, "BOARD_NAME", ""),
        units=units,
        traces=setup.get("traces", False),
    )
    _unload("_recall", "_restore")
    app._link.profile_path = _FOLDER + "/profile.json"
    if setup["watchdog"]:
        try:
            # A watchdog cannot be stopped, so the host asks for one start without it.
            os.remove(_FOLDER + "/pause")
            app.watchdog = _Paused(app)
        except OSError:
            app.watchdog = _watchdog()
    return app


def _watchdog() -> "Any":
    import machine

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


def main() -> None:
    """Run for ever. If that fails, keep telling the host why, then reset and try again."""
    try:
        flashed_app().run()
    except Exception as error:
        sys.print_exception(error)
        import machine

        from .app.port import Port

        port = Port()
        while port.seconds < _RETRY_S:
            port.tick()
            port.send(0, "halt error=" + escape(repr(error)[:100]))
            port.receive()
            time.sleep(1)
        machine.reset()


def _build(settings: "dict[str, Any]") -> object:
    from ._settings import class_for

    return getattr(ustepwatch, class_for(settings))(**settings)


def _unload(*names: str) -> None:
    """Make room for the application. Whatever needs these modules later imports them again."""
    for name in names:
        if sys.modules.pop("ustepwatch." + name, None):
            delattr(ustepwatch, name)


def _load(name: str) -> "Any":
    with open(_FOLDER + "/" + name) as file:
        content = json.load(file)
    return content


def _adc(pin: "int | str") -> "Callable[[], float]":
    import machine

    adc: Any = machine.ADC(0 if sys.platform == "esp8266" else machine.Pin(pin))
    if hasattr(adc, "ATTN_11DB"):  # an ESP32 otherwise measures only up to about 1 V
        adc.atten(adc.ATTN_11DB)
    return adc.read_u16
