"""Install the firmware, a sensor and a profile on a board, and see it start."""

import contextlib
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from stepwatch.boards import setup as setups
from stepwatch.boards.bundle import check_syntax
from stepwatch.boards.flash_plan import (
    PROFILE_FILE,
    Plan,
    files_to_copy,
    named_channels,
    plan_wifi,
    work_out,
)
from stepwatch.boards.install import install
from stepwatch.boards.memory import what_to_drop
from stepwatch.boards.pace import LEAST_HZ, MOST_HZ
from stepwatch.boards.quirks import check_board
from stepwatch.boards.remote import Facts, Remote
from stepwatch.boards.setup import ByName, Codes, Setup
from stepwatch.boards.wifi import await_call, read_wifi
from stepwatch.database.boards import KnownBoard, known_as
from stepwatch.database.remembering import remember
from stepwatch.database.setups import Snapshot
from stepwatch.errors import StepwatchError
from stepwatch.files import read_text
from stepwatch.link.cable import Cable
from stepwatch.link.connection import Connection
from stepwatch.link.frames import checksum
from stepwatch.link.keys import Keys
from stepwatch.link.ports import only_port
from stepwatch.link.status import TOO_LARGE, BoardStatus, Halted, await_heartbeat
from stepwatch.profile import load_profile
from stepwatch.workflows.names import board_name, boards_in, plain_name
from stepwatch.workflows.replace import boards_called, choose_old, inherit, take_over

_HEARTBEAT_S = 20
_LONGEST_SENSOR_FILE = 200_000  # bytes


@dataclass(frozen=True)
class Flashed:
    board: str | None  # None if the user's own main.py did not start the application
    channels: dict[str, str]  # each one's state
    rate_hz: float
    warnings: list[str]
    name: str = ""
    wifi: str = ""  # "up" if it has reached its monitor, and empty if it calls none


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
    above: ByName = None,
    below: ByName = None,
    hold_s: ByName = None,
    save: bool | None = None,
    name: str | None = None,
    units: Mapping[str, str] | None = None,
    traces: bool | None = None,
    missing: Codes = None,
    wifi: str | Path | Literal[False] | None = None,
    to: str | None = None,
    database: str | Path = "stepwatch.db",
    progress: Callable[[str], None] = lambda _: None,
    confirm: Callable[[], bool] | None = None,
    replace: str | None = None,
) -> Flashed:
    """Flash a board. What is not given stays as it was, except that new sensors start afresh.

    `progress` is told what would be dropped, and `confirm` is then asked whether to go on.
    With `wifi` and `to`, the board's key is kept beside `database`, where its monitor looks.
    With `replace`, what is not given comes from that board in `database`, and so does its history.
    """
    name = None if name is None else plain_name(name)
    given = {"rate_hz": rate_hz, "learn": learn, "alarm_pin": alarm_pin, "watchdog": watchdog}
    given |= {"queue_length": queue_length, "save": save, "name": name, "traces": traces}
    options: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    options |= {"units": dict(units or {}), "missing": setups.checked_codes(missing)}
    _check_options(options, adc or {}, main)
    if above is not None or below is not None:
        options["limits"] = setups.new_limits(above, below, hold_s)
    elif hold_s is not None:
        raise StepwatchError(
            "--hold goes with --above or --below here; for steps, calibrate with it"
        )
    source = _sensor_source(Path(sensor)) if sensor else None
    plan = Plan(options, adc or {}, source, load_profile(profile) if profile else [], main)
    network, keys = read_wifi(wifi or None, to) if wifi or to else None, Keys(database)
    plan.has_wifi = bool(network) if network or wifi is False else None
    called = [] if replace is None else boards_called(database, replace)

    remote = Remote(port or only_port())
    facts = remote.take_over()
    version = ".".join(map(str, facts.version))
    try:
        check_board(facts, watchdog)
        names = _names(facts, replace or plan.options.get("name"))
        old, own = _place_among_boards(plan, remote, database, called, names)
        work_out(plan, remote, facts)
        if plan.has_wifi is not None:
            plan_wifi(plan, remote, facts, network, keys)
        progress(f"Found MicroPython {version} ({facts.platform}) on {remote.port}")
        files, stale = files_to_copy(plan, remote, facts)
        if plan.drops:
            progress(f"This flash drops {', '.join(plan.drops)}")
        if plan.drops and confirm:
            _ask(remote, facts, confirm)
        # Only a start from the setup can tell whether it runs.
        on_trial = "main.py" in plan.files or b"flashed" in (facts.main or b"")
        install(remote, files, stale, plan.backup, on_trial, progress)
        if "main.py" not in plan.files and b"ustepwatch" not in (facts.main or b""):
            plan.warnings.append("add to the board's main.py: ustepwatch.flashed_app().run()")
            plan.warnings += ["then repeat --replace, for the history"] * bool(old)
            return Flashed(None, {}, plan.setup["rate_hz"], plan.warnings)
        progress("Waiting for its first heartbeat")
        status = _await_start(remote, plan, had_setup=bool(facts.setup))
    except (Halted, _Declined):  # the board is running, or has seen to it itself
        raise
    except BaseException:
        with contextlib.suppress(StepwatchError):  # the first error is the one to tell
            remote.restart()  # with its program as it was found
        raise
    states = {name: channel.state for name, channel in status.channels.items()}
    warnings = plan.warnings + _start_warnings(status, plan)
    if wifi is False:
        keys.revoke(status.board)
    new = _snapshot(status, plan, remote.port)
    if old:
        new.board.board = own
        warnings += take_over(database, old, new, bool(status.wifi))
    else:
        remember(database, new, names)
    if status.wifi:
        keys.label(status.board, status.name)
        progress("Waiting for it to call the monitor")
        with Connection(Cable(remote.port, remote.finder), "hello") as connection:
            warnings += filter(None, [await_call(connection, status, keys)])
    elif network:
        warnings.append("it calls no monitor, since its main.py does not use flashed_app()")
    return Flashed(status.board, states, plan.setup["rate_hz"], warnings, status.name, status.wifi)


def _names(facts: Facts, asked: str | None) -> list[str]:
    """Return what the board was called, and what it is to be."""
    earlier = setups.parse_setup(facts.setup)
    return ([earlier["name"]] if earlier else []) + ([asked] if asked else [])


def _place_among_boards(
    plan: Plan, remote: Remote, database: str | Path, called: list[KnownBoard], names: list[str]
) -> tuple[KnownBoard | None, str]:
    """Check its new name. Return the one of those `called` that it replaces, and its id here."""
    boards = boards_in(database) if called or "name" in plan.options else []
    if not (boards or called):
        return None, ""
    own = remote.ask("radio")["board"]
    own = known_as(boards, own, remote.port, names) or own
    if old := choose_old(database, called, own) if called else None:
        inherit(plan, old, Keys(database))
    if "name" in plan.options:
        leaving = (own, old and old.board.board)
        board_name(plan.options["name"], [one for one in boards if one.board not in leaving])
    return old.board if old else None, own


def _snapshot(status: BoardStatus, plan: Plan, port: str) -> Snapshot:
    snapshot = Snapshot.of(status, port)
    if status.setup != "none":
        snapshot.setup_file = setups.setup_text(plan.setup)
        snapshot.profile_file = plan.files.get(PROFILE_FILE, b"")
    return snapshot


class _Declined(StepwatchError):
    pass


def _ask(remote: Remote, facts: Facts, confirm: Callable[[], bool]) -> None:
    remote.restart()  # so that it watches while its owner thinks
    if not confirm():
        raise _Declined(
            "nothing was changed. To change one part and keep the rest, use `stepwatch board`"
        )
    if remote.take_over().setup != facts.setup:
        raise StepwatchError("the board's setup has changed meanwhile: try again")


def _await_start(remote: Remote, plan: Plan, had_setup: bool) -> BoardStatus:
    with Connection(Cable(remote.port, remote.finder), "hello") as connection:
        try:
            status = await_heartbeat(connection, _HEARTBEAT_S)
        except Halted as halted:
            deadline = time.monotonic() + _HEARTBEAT_S
            while halted.is_undone and had_setup and time.monotonic() < deadline:
                if any(frame.kind == "beat" for frame in connection.read()):
                    break
            if "MemoryError" in halted.status.halted:
                cure = f"{TOO_LARGE}. You can {what_to_drop(plan.setup, plan.profiles)}"
                raise Halted(halted.status, cure) from None
            raise
    if status.setup not in ("none", checksum(setups.setup_text(plan.setup))):
        raise StepwatchError(
            "the new setup did not start, so the board is as it was: try again. If it is short of "
            f"memory, {what_to_drop(plan.setup, plan.profiles)}"
        )
    return status


def _check_options(options: Setup, adc: Mapping[str, int | str], main: str | None) -> None:
    if not LEAST_HZ <= options.get("rate_hz", 1) <= MOST_HZ:
        raise StepwatchError(f"--rate must be from 0.00002 to {MOST_HZ} readings a second")
    if not 1 <= options.get("queue_length", 1) <= 1024:
        raise StepwatchError("--queue-length must be from 1 to 1024")
    if main not in (None, "keep", "replace"):
        raise StepwatchError("--main must be keep or replace")
    setups.check_pins(adc, options.get("alarm_pin"))
    setups.check_labels(options.get("name", ""), options["units"])


def _sensor_source(path: Path) -> bytes:
    source = read_text(path).encode()  # MicroPython reads only UTF-8, with no mark
    if len(source) > _LONGEST_SENSOR_FILE or b"CHANNELS" not in source:
        raise StepwatchError(
            f'{path} must be a short program that sets CHANNELS = {{"name": read}}'
        )
    check_syntax(path.name, source)
    return source


def _start_warnings(status: BoardStatus, plan: Plan) -> list[str]:
    profiles, names = plan.profiles, list(status.channels)
    aliases = plan.setup["stamps"] if len(names) == 1 else ()
    warnings = [
        f"the {what} for {unknown} does nothing: the channels are {', '.join(names)}"
        for what, named in named_channels(plan.setup)
        for unknown in sorted(named.keys() - {"", *names, *aliases})
    ]
    warnings += [
        f"{name} cannot be read: {c.error}" for name, c in status.channels.items() if c.error
    ]
    unwatched = [name for name, c in status.channels.items() if c.state == "uncalibrated"]
    if profiles and unwatched:
        warnings.append(
            f"nothing watches {', '.join(unwatched)}, since the profile is for "
            f"{', '.join(profile.name for profile in profiles)}: record and calibrate again"
        )
    return warnings
