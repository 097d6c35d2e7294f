"""Install the firmware, a sensor and a profile on a board, and see it start."""

import contextlib
import hashlib
import json
import re
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stepwatch.boards.bundle import check_syntax, firmware_files
from stepwatch.boards.install import MAIN, install, plan_main
from stepwatch.boards.pace import MOST_HZ, choose_pace, is_brisk, shared_block
from stepwatch.boards.quirks import check_board, suit_board
from stepwatch.boards.remote import Facts, Remote
from stepwatch.calibration.watches import check_limits
from stepwatch.errors import StepwatchError
from stepwatch.link.connection import Connection
from stepwatch.link.ports import only_port
from stepwatch.link.status import BoardStatus, await_heartbeat
from stepwatch.profile import ChannelProfile, load_profile, profile_text
from stepwatch.text import amount
from ustepwatch._agents.install import FOLDER, LIBRARY
from ustepwatch._wire import LONGEST_NAME, LONGEST_UNIT

Limits = float | Mapping[str, float] | None

_HEARTBEAT_S = 20
_FIRST_SETUP: dict[str, Any] = {
    "version": 1,
    "adc": {},
    "sensor": False,
    "profile": None,
    "rate_hz": 1,
    "learn": False,
    "alarm_pin": None,
    "watchdog": False,
    "queue_length": 32,
    "limits": [],
    "hold_s": 0,
    "holds_s": {},  # of the channels that have their own
    "save": None,  # as suits the board
    "name": "",
    "units": {},
    "traces": True,
    "block": 0,  # of the profile, if that is all it needs
}


@dataclass(frozen=True)
class Flashed:
    board: str | None  # None if the user's own main.py did not start the application
    channels: dict[str, str]  # each one's state
    rate_hz: float
    warnings: list[str]
    name: str = ""


def flash(
    port: str | None = None,
    *,
    adc: Mapping[str, int | str] | None = None,
    sensor: str | Path | None = None,
    profile: str | Path | None = None,
    rate_hz: float | None = None,
    learn: bool | None = None,
    alarm_pin: int | str | None = None,
    watchdog: bool | None = None,
    queue_length: int | None = None,
    main: str | None = None,
    above: Limits = None,
    below: Limits = None,
    hold_s: Limits = None,
    save: bool | None = None,
    name: str | None = None,
    units: Mapping[str, str] | None = None,
    traces: bool | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Flashed:
    """Flash a board. What is not given stays as it was, except that new sensors start afresh."""
    given = {"rate_hz": rate_hz, "learn": learn, "alarm_pin": alarm_pin, "watchdog": watchdog}
    given |= {"queue_length": queue_length, "save": save, "name": name, "traces": traces}
    options: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    _check_options(options, adc or {}, main)
    _check_labels(name or "", units or {})
    if above is not None or below is not None:
        holds_s = _by_name(hold_s)
        options["limits"] = _limits(above, below, holds_s)
        options |= {"hold_s": holds_s.pop("", 0), "holds_s": holds_s}
    elif hold_s is not None:
        raise StepwatchError(
            "--hold goes with --above or --below here; for steps, calibrate with it"
        )
    profiles = load_profile(profile) if profile else []
    files = {f"{FOLDER}/sensor.py": _sensor_source(Path(sensor))} if sensor else {}

    remote = Remote(port or only_port())
    facts = remote.take_over()
    try:
        check_board(facts, watchdog)
        write_main, backup = plan_main(facts, main)
        setup = _earlier_setup(facts, adc, sensor)
        for what, names in _named_channels(_FIRST_SETUP | options | {"units": units or {}}):
            if (unknown := names.keys() - {"", *setup["adc"]}) and not setup["sensor"]:
                raise StepwatchError(
                    f"a {what} names {unknown.pop()!r}: choose from {', '.join(setup['adc'])}"
                )
    except StepwatchError:
        remote.restart()  # leave its program running, as it was found
        raise
    progress(
        f"Found MicroPython {'.'.join(map(str, facts.version))} ({facts.platform}) on {remote.port}"
    )

    warnings = [f"the board's own main.py is now {backup}"] if backup else []
    if facts.setup and b'"profile": "' in facts.setup and not (setup["profile"] or profile):
        warnings.append("the earlier profile is no longer used: add --profile to watch for changes")
    if profiles:
        text = files[f"{FOLDER}/profile.json"] = profile_text(profiles).encode()
        setup["profile"] = hashlib.sha256(text).hexdigest()[:8]
        setup["block"] = shared_block(profiles)
        options["rate_hz"] = _sample_rate(profiles, rate_hz, setup["rate_hz"], warnings)
    setup |= options | {"units": {**setup["units"], **(units or {})}}
    try:
        warnings += suit_board(facts, setup) + choose_pace(facts, setup)
    except StepwatchError:
        remote.restart()
        raise
    modules = firmware_files(facts.mpy, facts.native if is_brisk(setup) else 0)
    files = {f"{LIBRARY}/{name}": code for name, code in modules.items()} | files
    files[f"{FOLDER}/setup.json"] = json.dumps(setup, ensure_ascii=False).encode()
    if write_main:
        files["main.py"] = MAIN
    # Left by mip or an earlier flash. A .py would shadow its .mpy.
    stale = [f"{LIBRARY}/{name}" for name in facts.modules if name not in modules]
    try:
        install(remote, files, stale, backup, progress)
    except StepwatchError:
        with contextlib.suppress(StepwatchError):  # the first error is the one to tell
            remote.restart()
        raise

    progress("Waiting for its first heartbeat")
    with Connection(remote.port, "hello", remote.finder) as connection:
        if not write_main and b"ustepwatch" not in (facts.main or b""):
            warnings.append("add to the board's main.py: ustepwatch.flashed_app().run()")
            return Flashed(None, {}, setup["rate_hz"], warnings)
        status = await_heartbeat(connection, _HEARTBEAT_S)
    states = {name: channel.state for name, channel in status.channels.items()}
    for what, names in _named_channels(setup):
        warnings += (
            f"the {what} for {unknown} does nothing: the channels are {', '.join(states)}"
            for unknown in sorted(names.keys() - {"", *states})
        )
    warnings += _start_warnings(status, profiles)
    return Flashed(status.board, states, setup["rate_hz"], warnings, status.name)


def _check_options(options: dict[str, Any], adc: Mapping[str, int | str], main: str | None) -> None:
    if not 2e-5 <= options.get("rate_hz", 1) <= MOST_HZ:
        raise StepwatchError(f"--rate must be from 0.00002 to {MOST_HZ} readings a second")
    if not 1 <= options.get("queue_length", 1) <= 1024:
        raise StepwatchError("--queue-length must be from 1 to 1024")
    if main not in (None, "keep", "replace"):
        raise StepwatchError("--main must be keep or replace")
    if len(adc) > 16 or not all(0 < len(name.encode()) <= 40 for name in adc):
        raise StepwatchError("a board takes up to 16 channels, with names of 1 to 40 bytes")
    for pin in (*adc.values(), options.get("alarm_pin", 0)):
        if not re.fullmatch(r"\w{1,16}", str(pin), re.ASCII):
            raise StepwatchError(f"{pin!r} is no pin: give its number or name, such as 26 or A0")


def _check_labels(name: str, units: Mapping[str, str]) -> None:
    labels = [
        ("--name", name, LONGEST_NAME),
        *(("--unit", u, LONGEST_UNIT) for u in units.values()),
    ]
    for option, text, most in labels:
        if not text.isprintable() or len(text.encode()) > most:
            raise StepwatchError(f"{option} takes up to {most} bytes of plain text: shorten it")


def _named_channels(setup: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    return [("limit", dict(setup["limits"])), ("hold", setup["holds_s"]), ("unit", setup["units"])]


def _by_name(given: Limits) -> dict[str, float]:
    return dict(given) if isinstance(given, Mapping) else {} if given is None else {"": given}


def _limits(
    above: Limits, below: Limits, holds_s: dict[str, float]
) -> list[tuple[str, dict[str, float]]]:
    """Return each limit's channel and settings. The name "" stands for every other channel."""
    sides = {"above": _by_name(above), "below": _by_name(below)}
    limits = []
    for name in sorted({*sides["above"], *sides["below"]}):
        own = {side: given.get(name, given.get("")) for side, given in sides.items()}
        for hold_s in holds_s.values() or [None]:
            check_limits(own["above"], own["below"], hold_s)
        limits += [(name, {side: float(x)}) for side, x in own.items() if x is not None]
    return limits


def _sensor_source(path: Path) -> bytes:
    if path.stat().st_size > 200_000 or b"CHANNELS" not in (source := path.read_bytes()):
        raise StepwatchError(
            f'{path} must be a short program that sets CHANNELS = {{"name": read}}'
        )
    source = source.removeprefix(b"\xef\xbb\xbf")  # Notepad's mark, which MicroPython cannot read
    check_syntax(path.name, source)
    return source


def _earlier_setup(
    facts: Facts, adc: Mapping[str, int | str] | None, sensor: str | Path | None
) -> dict[str, Any]:
    try:
        setup = _FIRST_SETUP | json.loads(facts.setup or b"")
    except (ValueError, TypeError):
        setup = None
    if adc or sensor:
        return _FIRST_SETUP | {
            "name": setup["name"] if setup else "",  # it is the board's, not its sensors'
            "adc": dict(adc or {}),
            "sensor": bool(sensor),
            "sensors_id": secrets.token_hex(4),
        }
    if not setup:
        raise StepwatchError("say what to read: --adc PIN, or --sensor FILE")
    if setup["version"] != _FIRST_SETUP["version"]:
        raise StepwatchError(
            "a newer stepwatch flashed this board: update, or name its sensors again"
        )
    return setup


def _sample_rate(
    profiles: list[ChannelProfile], asked: float | None, earlier: float, warnings: list[str]
) -> float:
    """Sample as the recording was sampled, since noise differs from one rate to another."""
    recorded = next((profile.rate_hz for profile in profiles if profile.rate_hz), None)
    rate_hz = asked or earlier
    if recorded is None or abs(recorded / rate_hz - 1) < 0.05:
        return rate_hz
    if not asked and 2e-5 <= recorded <= MOST_HZ:
        return float(f"{recorded:.3g}")
    warnings.append(
        f"the profile is for {amount(recorded)} Hz, so its false-alarm target may not hold"
    )
    return rate_hz


def _start_warnings(status: BoardStatus, profiles: list[ChannelProfile]) -> list[str]:
    warnings = [
        f"{name} cannot be read: {c.error}" for name, c in status.channels.items() if c.error
    ]
    unwatched = [name for name, c in status.channels.items() if c.state == "uncalibrated"]
    if profiles and unwatched:
        warnings.append(
            f"nothing watches {', '.join(unwatched)}, since the profile is for "
            f"{', '.join(profile.name for profile in profiles)}: record and calibrate again"
        )
    return warnings
