"""A new board takes over from a dead one: its setup before the flash, and its history after.

The old one is forgotten last, so a replacement that is cut off can be repeated.
"""

import os
from collections.abc import Sequence
from pathlib import Path

from stepwatch.boards import setup as setups
from stepwatch.boards.flash_plan import PROFILE_FILE, Plan
from stepwatch.database.boards import (
    KnownBoard,
    as_of_now,
    heard_boards,
    twins_of,
    which_is_which,
)
from stepwatch.database.requests import ask_monitor, has_monitor
from stepwatch.database.schema import changing, reading
from stepwatch.database.setups import Snapshot, stored_snapshot
from stepwatch.database.store import read_note, write_notes
from stepwatch.database.succession import pass_history
from stepwatch.errors import StepwatchError
from stepwatch.hosted.carrier import is_hosted
from stepwatch.link.keys import Keys
from stepwatch.link.ports import WIFI
from stepwatch.profile import parse_profile


def boards_called(database: str | Path, name: str) -> list[KnownBoard]:
    with reading(database) as connection:
        boards = heard_boards(connection)
    if not (found := [board for board in boards if name in board.labels()]):
        choices = ", ".join(map(str, boards))
        raise StepwatchError(f"there is no board {name!r} to replace: choose from {choices}")
    return found


def choose_old(database: str | Path, called: Sequence[KnownBoard], new: str) -> Snapshot:
    """The new board may have the name already. If it alone has, it gets its own setup back."""
    old, *others = [board for board in called if board.board != new] or called
    if others:
        raise StepwatchError(f"give --replace the id of one board{which_is_which(called)}")
    if is_hosted(old.port):
        raise StepwatchError(f"{old} runs on this computer, so no board can replace it")
    if old.board != new and as_of_now(old, database).is_heard:
        raise StepwatchError(
            f"the monitor still hears {old}: switch it off, and try again once `stepwatch status` "
            "says that it is not heard"
        )
    with reading(database) as connection:
        for own in heard_boards(connection):
            if own.board == new != old.board and own.name not in ("", old.name):
                raise StepwatchError(
                    f"the board on that port is {own}, and nothing was changed: choose another "
                    f"--port, or first give it up with `stepwatch board {own.board} --forget`"
                )
        return stored_snapshot(connection, old)


def inherit(plan: Plan, old: Snapshot, keys: Keys) -> None:
    """Have the plan start from the old board's setup. Ask for what no database holds."""
    board, setup = old.board, setups.parse_setup(old.setup_file)
    if not setup:
        setup = _untold_setup(plan, old)
    if setup["sensor"] and not plan.sensor:
        raise StepwatchError(
            f"{board} had a sensor file, which no monitor keeps: add --sensor FILE"
        )
    if setup["profile"] and not (old.profile_file or plan.profiles):
        raise StepwatchError(f"{board} never sent its profile: add --profile FILE")
    had_wifi = setup.get("wifi", (keys.folder / board.board).exists())
    if had_wifi and plan.has_wifi is None:
        raise StepwatchError(
            f"{board} was on Wi-Fi, whose password no monitor keeps: add --wifi FILE and "
            "--to HOST:PORT, or --no-wifi"
        )
    profiles = parse_profile(old.profile_file) if old.profile_file else []
    setups.upgrade(setup, profiles)
    setup["stages"] = setups.stages_of(profiles)  # since a release's modules had other names
    plan.inherited = setup
    if profiles:
        plan.files[PROFILE_FILE] = old.profile_file
    if setup["learn"]:
        plan.warnings.append(f"what {board} had learnt was on it alone, so this board learns anew")


def _untold_setup(plan: Plan, old: Snapshot) -> setups.Setup:
    board = old.board
    if not (plan.adc or plan.sensor):
        raise StepwatchError(
            f"{board} never told its setup: say what to read with --adc or --sensor, and give its "
            "limits again"
        )
    plan.warnings.append(f"{board} never told its setup: check the limits with `stepwatch board`")
    setup = setups.first_setup() | {"name": board.name, "rate_hz": board.rate_hz or 1}
    setup["units"] = {name: one.unit for name, one in board.channels.items() if one.unit}
    if old.profile_file:
        profiles = parse_profile(old.profile_file)
        old.profile_file = setups.use_profile(setup, profiles)
        setups.take_limits(setup, profiles)
    return setup


def take_over(database: str | Path, old: KnownBoard, new: Snapshot, has_wifi: bool) -> list[str]:
    """Call it once the new board runs, and its port is free. Return warnings."""
    from stepwatch.workflows.board import forget_board  # which imports `flash`

    board, is_monitored = new.board.board, has_monitor(database)
    port = os.path.abspath(new.board.port) if Path(new.board.port).exists() else new.board.port
    new.board.port, new.board.is_heard = f"{WIFI}{board}" if has_wifi else port, False
    twins: list[KnownBoard] = []
    with changing(database) as connection:
        if board != old.board:
            twins = twins_of(heard_boards(connection), old.board)
            pass_history(connection, old.board, board)
        if not (is_monitored and read_note(connection, f"about {board}")):
            write_notes(connection, new.notes())
        if not is_monitored:  # so that the next one misses it, if it is not there
            ports = read_note(connection, "ports", [])
            ports += [port] * (old.port in ports and port not in ports and not has_wifi)
            write_notes(connection, {f"port {new.board.port}": board, "ports": ports})
    if board != old.board:
        forget_board(database, old)
    if is_monitored and not has_wifi:
        ask_monitor(database, board, {"port": port})
    warnings = [
        f"{name} was on the old board, and is not on this one"
        for name in old.channels
        if name not in new.board.channels
    ]
    warnings += [
        f"{twin} had the same Wi-Fi key, which is revoked: flash it with --wifi"
        for twin in twins
        if twin.board not in (board, old.board) and twin.port.startswith(WIFI)
    ]
    if not has_wifi and port != old.port:
        warnings.append(f"it is on {port}: if the monitor is given --port {old.port}, change that")
    return warnings
