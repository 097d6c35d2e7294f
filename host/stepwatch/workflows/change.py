"""Give a board a new setup over its link."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from stepwatch.boards import setup as setups
from stepwatch.boards.edits import Draft, Edit
from stepwatch.boards.pins import bad_pin
from stepwatch.database.boards import KnownBoard
from stepwatch.database.setups import Snapshot
from stepwatch.errors import StepwatchError
from stepwatch.link.cable import Cable
from stepwatch.link.connection import Connection
from stepwatch.link.frames import checksum
from stepwatch.link.setups import LONGEST_FILE, Refused, SetupLink, Unsure
from stepwatch.link.status import Halted
from stepwatch.workflows.flash import flash
from stepwatch.workflows.untold import UntoldChange

_FLASHED_ONCE = (
    "its firmware was too old to take a setup while it watches, so it was flashed first. "
    "That restarted it, and will not be needed again"
)
_RESTARTED = "it had to restart, since its rate, timer or an option of `flash` changed"
_UNCHECKED = (
    "Wi-Fi makes some pins unreadable, and this board has not told which chip it has: "
    "run `stepwatch flash` once, which checks them"
)
_GONE_THROUGH = "that change was interrupted, but had gone through, so nothing more was done"
_LONGEST_ON_A_CHIP = 1 << 18  # bytes of a file
_LARGEST_PIECE = 100_000  # bytes, that a restart might make room for
_NO_ROOM_FOR_BOTH = "it had to restart, since it has no memory for both setups at once"


def take_snapshot(connection: Connection, board: KnownBoard) -> Snapshot:
    return _snapshot(_link_to(connection, board), connection.port)


def change_setup(
    connection: Connection,
    board: KnownBoard,
    edit: Edit,
    database: str | Path,
    profile_file: bytes = b"",
    flashing: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> tuple[Snapshot, list[str]]:
    """`profile_file` saves fetching it, if it is the board's. `flashing` is held during a flash.

    Whoever tells the owner of the result must then end its `UntoldChange`.
    """
    link, warnings = _link_to(connection, board), []
    names, untold = sorted(link.status.channels), UntoldChange(database, link.status.board, edit)
    if untold.has_made(link.status.setup):
        return _read_back(connection, profile_file), [_GONE_THROUGH]
    edit.check(names)
    if not link.status.setup and not edit.undo:
        assert isinstance(connection.carrier, Cable)  # only a cable reaches a board so old
        connection.close()
        with flashing():
            warnings = [*flash(connection.carrier.finder.current()).warnings, _FLASHED_ONCE]
        link = SetupLink(connection)
    before = _snapshot(link, connection.port, profile_file)
    if not (setup := setups.parse_setup(before.setup_file)):
        cause = "it runs a program of your own, which has no setup: change that program"
        raise StepwatchError(cause if link.status.setup else "there is no change to undo")
    old = Draft.of(setup, before.profile_file, names).edited(Edit(), names)
    new = _last_draft(link, old, names) if edit.undo else old.edited(edit, names)
    if new.setup == old.setup:
        return before, [*warnings, "it has that setup already, so nothing was changed"]
    if edit.adc and link.status.wifi and "chip" not in new.setup:
        warnings.append(_UNCHECKED)
    files = {"setup": setups.setup_text(new.setup)}
    if new.setup["profile"] not in (None, old.setup["profile"]):
        files["profile"] = new.profile_file
    untold.begin(checksum(files["setup"]))
    try:
        warnings += new.warnings + _send(link, files, old, new)
    except StepwatchError as error:
        if not isinstance(error, Unsure):
            untold.end()
        raise
    return _read_back(connection, new.profile_file), warnings


def _read_back(connection: Connection, profile_file: bytes) -> Snapshot:
    try:
        return _snapshot(SetupLink(connection), connection.port, profile_file)
    except Halted:
        raise
    except StepwatchError:
        raise StepwatchError(
            "the board has taken the change, and was then cut off: check its cable or Wi-Fi, "
            "and see `stepwatch board`"
        ) from None


def _link_to(connection: Connection, board: KnownBoard) -> SetupLink:
    link = SetupLink(connection)
    status = link.status
    if (board.board or board.name) not in ("", status.board, status.name):
        raise StepwatchError(
            f"the board on {connection.port} is {status.name or status.board}, not {board}: "
            "give its port with --port"
        )
    return link


def _snapshot(link: SetupLink, port: str, profile_file: bytes = b"") -> Snapshot:
    snapshot = Snapshot.of(link.status, port)
    if link.status.setup not in ("", "none"):
        snapshot.setup_file = link.fetch("setup")
        if link.status.profile != "none":
            is_at_hand = setups.profile_id(profile_file) == link.status.profile
            snapshot.profile_file = profile_file if is_at_hand else link.fetch("profile")
    return snapshot


def _last_draft(link: SetupLink, now: Draft, names: list[str]) -> Draft:
    if not (last := setups.parse_setup(link.fetch("lastsetup"))):
        raise StepwatchError("there is no change to undo")
    in_sensor_file = [name for name in names if name not in now.setup["adc"]]
    if last["sensor"] != now.setup["sensor"] or (
        last["sensor"] and last.get("sensors_id") != now.setup.get("sensors_id")
    ):
        raise StepwatchError(
            "the last change was of the sensor file, which is code: use `stepwatch flash` again"
        )
    text = now.profile_file
    if last["profile"] not in (None, now.setup["profile"]):
        # A flash that only stops using the profile leaves it in its place.
        texts = map(link.fetch, ("lastprofile", "profile"))
        text = next((one for one in texts if setups.profile_id(one) == last["profile"]), b"")
        if not text:
            raise StepwatchError("the board no longer has its last profile: give it with --profile")
    last |= {fact: now.setup[fact] for fact in setups.FOUND_BY_FLASH if fact in now.setup}
    names = sorted([*last["adc"], *in_sensor_file])
    draft = Draft.of(last, text, names)
    draft.setup["version"] = now.setup["version"]  # since the firmware stays
    return draft.edited(Edit(), names)


def _send(link: SetupLink, files: dict[str, bytes], old: Draft, new: Draft) -> list[str]:
    """Return why the board had to restart, if it did."""
    most = LONGEST_FILE if link.status.is_hosted else _LONGEST_ON_A_CHIP
    if (size := max(map(len, files.values()))) > most:
        raise StepwatchError(
            f"the profile takes {size // 1000} KB, and a board at most {most // 1000}: "
            "calibrate fewer channels"
        )
    if new.needs_restart(old):
        link.send(files, by_restart=True)
        return [_RESTARTED]
    try:
        link.send(files, by_restart=False)
    except Refused as refusal:
        if _may_fit_alone(refusal.error):
            link.send(files, by_restart=True)
            return [_NO_ROOM_FOR_BOTH]
        pins = set(new.setup["adc"].values()) - set(old.setup["adc"].values())
        if len(pins) == 1 and "pin" in refusal.error.lower():
            raise bad_pin(new.setup, pins.pop()) from None
        raise
    return []


def _may_fit_alone(error: str) -> bool:
    """Tell running out of room for two setups from asking for one thing far too large."""
    asked = re.search(r"allocating (\d+)", error)
    return "MemoryError" in error and not (asked and int(asked[1]) > _LARGEST_PIECE)
