"""Make a hosted board's files whole: new ones, or from the copies that the database keeps."""

import contextlib
import json
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from stepwatch.boards.paces import FEED_HZ, FILE_HZ
from stepwatch.database.schema import has_history, reading
from stepwatch.database.store import read_notes
from stepwatch.errors import DiskFullError, StepwatchError
from stepwatch.files import unwritable, write_whole
from stepwatch.link.frames import own_id
from ustepwatch._flashed import FOLDER
from ustepwatch.setup.settings import SETUP_VERSION

SOURCE_FILE = "source.json"
_SOURCE_VERSION = 2
_SOURCE_FIELDS = {"version": int, "id": str, "name": str, "sensor": str, "topics": list}
_SETUP_FIELDS = {"version": int, "rate_hz": int | float, "limits": list, "stamps": dict}
_QUEUE_LENGTH = 1024
_ID_BYTES = 8


def stored_source(folder: Path) -> dict[str, Any]:
    """For a command that runs the board by itself. Only a monitor knows enough to mend it."""
    if (source := _source(folder)) and _setup(folder) and _has_its_profile(folder):
        _drop_damaged_undo(folder)
        return source
    raise StepwatchError(f"a file in {folder} is damaged or missing: start the monitor to mend it")


def prepare(folder: Path, about: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    """Return what its source.json is to hold. What had to be mended is added to `warnings`."""
    stored = _source(folder)
    board = stored["id"] if stored else _remembered(folder)[0]
    try:
        (folder / FOLDER).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from None
    warnings += mend_setup(folder, FILE_HZ if about["sensor"] else FEED_HZ)
    source = about | {"version": _SOURCE_VERSION, "id": board or secrets.token_hex(_ID_BYTES)}
    try:
        if source != stored:
            write_whole(folder / SOURCE_FILE, json.dumps(source).encode())
    except DiskFullError:
        if not board:  # whose id would not last
            raise
    return source


def mend_setup(folder: Path, first_hz: float) -> Iterator[str]:
    """Yield what was wrong, and what has become of it."""
    from stepwatch.boards.setup import first_setup, setup_text  # which is slow to import

    path = folder / FOLDER / "setup.json"
    if not _setup(folder):
        board, copy, _ = _remembered(folder)
        if setup := _parsed(copy, _SETUP_FIELDS):
            outcome = "it was put back from the database"
        elif setup := _setup(folder, "last"):
            outcome = "the setup before its last change is back: check it with `stepwatch board`"
        else:
            setup = first_setup() | {"sensor": True, "learn": True, "save": True}
            setup |= {"has_timer": False, "rate_hz": first_hz, "queue_length": _QUEUE_LENGTH}
            outcome = "its limits and profile are lost: set them again with `stepwatch board`"
        is_new = not (board or path.exists() or (folder / SOURCE_FILE).exists())
        _replace(path, setup_text(setup))
        if not is_new:
            yield f"{path} was damaged or missing, and {outcome}"
    if not _has_its_profile(folder):
        yield _mend_profile(folder)
    _drop_damaged_undo(folder)


def _mend_profile(folder: Path) -> str:
    from stepwatch.boards.setup import profile_id, setup_text, use_profile

    path, setup = folder / FOLDER / "profile.json", _setup(folder)
    for copy in (_remembered(folder)[2], _content(path.with_name("lastprofile.json"))):
        if profile_id(copy) == setup["profile"]:
            _replace(path, copy)
            return f"{path} was damaged or missing, and it was put back from a copy"
    use_profile(setup, [])
    write_whole(path.with_name("setup.json"), setup_text(setup))
    return f"{path} was damaged or missing: give it again with `stepwatch board --profile`"


def _drop_damaged_undo(folder: Path) -> None:
    """These only serve to take a change back."""
    if not (_setup(folder, "last") and _has_its_profile(folder, "last")):
        for name in ("lastsetup.json", "lastprofile.json"):
            (folder / FOLDER / name).unlink(missing_ok=True)
    try:
        json.loads(_content(plan := folder / FOLDER / "old" / "plan"))
    except ValueError:
        plan.unlink(missing_ok=True)


def _replace(path: Path, content: bytes) -> None:
    if damaged := _content(path):  # which may be its owner's work, with one slip
        write_whole(path.with_suffix(".damaged"), damaged)
    write_whole(path, content)


def _source(folder: Path) -> dict[str, Any]:
    return _read(folder / SOURCE_FILE, _SOURCE_VERSION, _SOURCE_FIELDS)


def _setup(folder: Path, age: str = "") -> dict[str, Any]:
    return _read(folder / FOLDER / f"{age}setup.json", SETUP_VERSION, _SETUP_FIELDS)


def _has_its_profile(folder: Path, age: str = "") -> bool:
    """The last setup shares the present profile, unless it has one of its own."""
    if not _setup(folder, age).get("profile"):
        return True
    from stepwatch.profile import parse_profile

    own = folder / FOLDER / f"{age}profile.json"
    content = _content(own if own.exists() else own.with_name("profile.json"))
    with contextlib.suppress(StepwatchError):
        return bool(parse_profile(content))
    return False


def _read(path: Path, latest: int, fields: dict[str, Any]) -> dict[str, Any]:
    content = _content(path)
    if _parsed(content, {"version": int}).get("version", 0) > latest:
        raise StepwatchError(f"{path} is from a newer stepwatch: update this one")
    return _parsed(content, fields)


def _parsed(content: bytes, fields: dict[str, Any]) -> dict[str, Any]:
    """Return nothing of one that is damaged."""
    with contextlib.suppress(ValueError, LookupError, TypeError, RecursionError):
        found: dict[str, Any] = json.loads(content)
        is_id = "id" not in fields or bytes.fromhex(found["id"]).hex() == found["id"] != ""
        if is_id and all(isinstance(found[name], kind) for name, kind in fields.items()):
            return found
    return {}


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return b""
    except OSError as error:
        raise StepwatchError(
            f"cannot read {path} ({error.strerror}): give it to this user, as a file"
        ) from None


def _remembered(folder: Path) -> tuple[str, bytes, bytes]:
    """Return the id, setup and profile of its board. The database may have been moved since."""
    notes = {}
    database = str(folder.parent).removesuffix(".boards")
    with contextlib.suppress(StepwatchError), reading(database) as connection:
        notes = read_notes(connection) if has_history(connection) else {}
    ports = (name for name in notes if name.startswith("port "))
    ending = f".boards/{folder.name}"
    there = [notes[port] for port in ports if port.replace("\\", "/").endswith(ending)]
    board = notes.get(f"port {folder}", there[-1] if there else "")
    setup, profile = (notes.get(f"{kind} {board}", ("", ""))[1] for kind in ("setup", "profile"))
    return own_id(board), setup.encode(), profile.encode()
