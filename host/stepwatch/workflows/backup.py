"""All that a monitor keeps, in one file, and the way back. docs/formats.md describes the file.

Both ways work in a private folder and end with a rename, so a cut leaves nothing half made.
"""

import contextlib
import glob
import json
import os
import shutil
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from stepwatch.database.boards import KnownBoard, known_boards
from stepwatch.database.schema import changing, lock, reading
from stepwatch.database.store import read_notes, write_notes
from stepwatch.errors import StepwatchError
from stepwatch.hosted.folders import board_folder
from stepwatch.link.keys import Keys

_FORMAT, _VERSION = "stepwatch-backup", 1
_ABOUT, _DATABASE = "backup.json", "stepwatch.db"
_FOLDERS = (".boards", ".keys")  # after the database's name
_SQLITES_OWN = ("-wal", "-shm", "-journal")  # likewise
_PRIVATE_FILE, _PRIVATE_FOLDER = 0o600, 0o700
_MOST_COPIES = 20  # of a folder that keeps changing
_DAMAGE = (BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError, RuntimeError)


def back_up(database: str | Path, file: str | Path) -> list[KnownBoard]:
    """Return the boards in it. A monitor may be running."""
    source, target = Path(database).resolve(), Path(file).resolve()
    _check_target(source, target)
    with reading(database) as connection, _workroom(target) as room:
        # The folders go first: an alarm that has left its board by then is in the database.
        for suffix in _FOLDERS:
            _copy_folder(Path(f"{source}{suffix}"), room / f"{_DATABASE}{suffix}")
        boards = _copy_database(connection, database, room / _DATABASE)
        names = (folder.name for folder in board_folder(room / _DATABASE, "").glob("*"))
        hosted = {str(board_folder(source, name)): name for name in names}
        about = {"format": _FORMAT, "version": _VERSION, "hosted": hosted}
        (room / _ABOUT).write_text(json.dumps(about))
        paths, packed = _files(room), room / "packed"
        packed.touch(_PRIVATE_FILE)
        with ZipFile(packed, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as zipped:
            for path in paths:
                zipped.write(path, path.relative_to(room))
        _sync(packed)
        packed.replace(target)
    return boards


def restore(file: str | Path, database: str | Path) -> tuple[list[KnownBoard], Path | None]:
    """Return its boards, and where the remains of an earlier database were put, if it left any."""
    target, hosted = Path(database).resolve(), _about(file)["hosted"]
    if target.exists() or not (held := lock(database)):
        raise StepwatchError(
            f"{database} is there already, and was left as it is: stop its monitor and rename it, "
            "or give another --database"
        )
    with contextlib.closing(held), _workroom(target) as room:
        _unpack(file, room)
        moves = {port: str(board_folder(target, name)) for port, name in hosted.items()}
        with changing(room / _DATABASE) as connection:
            write_notes(connection, _moved(read_notes(connection), moves))
            boards = known_boards(connection)
        for path in _files(room):
            _sync(path)
        aside = _set_aside(target)
        for suffix in (*_FOLDERS, ""):  # the database last, since it marks the work as done
            if (path := room / f"{_DATABASE}{suffix}").exists():
                path.rename(f"{target}{suffix}")
    return boards, aside


def _check_target(database: Path, target: Path) -> None:
    own = [Path(f"{database}{suffix}") for suffix in ("", ".lock", *_SQLITES_OWN, *_FOLDERS)]
    if any(map(target.is_relative_to, own)):
        raise StepwatchError(f"{target} belongs to the monitor: choose another name to write to")
    if target.exists() and not (target.is_file() and target.stat().st_size == 0):
        try:
            _about(target)
        except StepwatchError:
            raise StepwatchError(
                f"{target} is there already, and only a backup is replaced: name a new file"
            ) from None


@contextlib.contextmanager
def _workroom(target: Path) -> Iterator[Path]:
    """It is on the target's disk. One that a killed run has left is cleared away."""
    prefix = f".{target.name}.unfinished-"
    for left in target.parent.glob(f"{glob.escape(prefix)}*"):
        shutil.rmtree(left, ignore_errors=True)
    try:
        with TemporaryDirectory(prefix=prefix, dir=target.parent) as room:
            yield Path(room)
    except (OSError, sqlite3.OperationalError) as error:
        raise StepwatchError(
            f"cannot make {target} ({error}): check the folders, their permissions and the "
            "free space, and try again"
        ) from None


def _files(folder: Path) -> list[Path]:
    """Unlike a glob, it fails at a folder that it may not read."""
    paths = sorted(folder.iterdir()) if folder.exists() else []
    inner = (file for path in paths if path.is_dir() for file in _files(path))
    return [*(path for path in paths if path.is_file() and path.suffix != ".lock"), *inner]


def _copy_folder(folder: Path, copy: Path) -> None:
    """Copy until no setup or profile has changed meanwhile, so that they belong together."""

    def settings() -> dict[Path, bytes]:
        return {path: path.read_bytes() for path in _files(folder) if path.suffix == ".json"}

    for _ in range(_MOST_COPIES):
        shutil.rmtree(copy, ignore_errors=True)
        with contextlib.suppress(FileNotFoundError):  # it was renamed meanwhile
            before = settings()
            for path in _files(folder):
                (new := copy / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, new)
            if settings() == before:
                return
    raise StepwatchError(f"{folder} keeps changing: try again, or stop the monitor first")


def _copy_database(
    connection: sqlite3.Connection, database: str | Path, path: Path
) -> list[KnownBoard]:
    with contextlib.closing(sqlite3.connect(path)) as copy:
        connection.backup(copy)
        if copy.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise StepwatchError(f"{database} is damaged: `stepwatch restore` an earlier backup")
        return known_boards(copy)


def _sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextlib.contextmanager
def _opened(file: str | Path) -> Iterator[ZipFile]:
    try:
        if Path(file).exists() and not Path(file).is_file():
            raise BadZipFile
        with ZipFile(file) as zipped:
            yield zipped
    except StepwatchError:  # which is a ValueError too
        raise
    except _DAMAGE:
        raise StepwatchError(
            f"{file} is no whole backup: give what `stepwatch backup` wrote, or copy it again"
        ) from None


def _about(file: str | Path) -> dict[str, Any]:
    with _opened(file) as zipped:
        about = json.loads(zipped.read(_ABOUT))
        if about["format"] == _FORMAT and about["version"] > _VERSION:
            raise StepwatchError(f"{file} is from a newer stepwatch: update this one")
        if about["format"] != _FORMAT or _DATABASE not in zipped.namelist():
            raise BadZipFile
        return {"hosted": dict(about["hosted"])}


def _unpack(file: str | Path, room: Path) -> None:
    with _opened(file) as zipped:
        if (size := sum(one.file_size for one in zipped.infolist())) > shutil.disk_usage(room).free:
            raise StepwatchError(f"{file} unpacks to {size / 1e6:,.0f} MB: free some disk space")
        zipped.extractall(room)  # which checks each file's CRC, and keeps it inside the room
    if (keys := Keys(room / _DATABASE).folder).exists():
        keys.chmod(_PRIVATE_FOLDER)
        for key in _files(keys):
            key.chmod(_PRIVATE_FILE)


def _moved(notes: dict[str, Any], moves: dict[str, str]) -> dict[str, Any]:
    """Return the notes to change. A hosted board's port is its folder, and cables may differ."""
    changes: dict[str, Any] = {"ports": [*filter(os.path.exists, notes.get("ports", ()))]}
    for name, note in notes.items():
        kind, _, port = name.partition(" ")
        if kind in ("port", "vacant") and port in moves:
            changes |= {name: None} | {f"{kind} {moves[port]}": note}
        elif kind == "about":
            changes[name] = note | {"port": moves.get(note["port"], note["port"])}
    return changes


def _set_aside(database: Path) -> Path | None:
    """SQLite would take another database's log for this one's."""
    paths = (Path(f"{database}{suffix}") for suffix in (*_SQLITES_OWN, *_FOLDERS))
    if not (remains := [path for path in paths if path.exists()]):
        return None
    aside = Path(mkdtemp(prefix=f"{database.name}.earlier-", dir=database.parent))
    for path in remains:
        path.rename(aside / path.name)
    return aside
