"""Steps of `stepwatch flash` that run on the board. Each can be repeated after an interruption."""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

FOLDER = "_stepwatch"
STAGING = FOLDER + "/new"
LIBRARY = "lib/ustepwatch"


def _read(path: str) -> "bytes | None":
    try:
        with open(path, "rb") as file:
            content = file.read(4096)
    except OSError:
        content = None
    return content


def _attempt(action: "Callable[[str], None]", path: str) -> None:
    try:
        action(path)
    except OSError:
        pass


def _list(folder: str) -> "list[str]":
    try:
        return os.listdir(folder)
    except OSError:
        return []


def _remove(path: str) -> None:
    if os.stat(path)[0] & 0x4000:  # a folder
        for name in os.listdir(path):
            _remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)


def _has(module: str) -> bool:
    try:
        __import__(module)
        return True
    except ImportError:
        return False


def inspect() -> None:
    """Print what the host needs to know, and ask for the next start to have no watchdog."""
    setup = _read(FOLDER + "/setup.json")
    if setup:
        _attempt(lambda path: open(path, "w").close(), FOLDER + "/pause")
    facts = {
        "native": getattr(sys.implementation, "_mpy", 0) >> 8,
        "name": sys.implementation.name,
        "version": tuple(sys.implementation.version[:3]),
        "platform": sys.platform,
        "mpy": getattr(sys.implementation, "_mpy", 0) & 0xFF,
        "lacks": [module for module in ("json", "select", "machine") if not _has(module)],
        "has_watchdog": _has("machine") and hasattr(__import__("machine"), "WDT"),
        "main": _read("main.py"),
        "setup": setup,
        "files": os.listdir(),
        "modules": _list(LIBRARY),
    }
    print("facts", repr(facts))


def resume_watchdog() -> None:
    _attempt(os.remove, FOLDER + "/pause")


def abandon() -> None:
    """Give back the space of a flash that failed."""
    _attempt(_remove, STAGING)
    resume_watchdog()


def prepare() -> None:
    for path in (FOLDER, STAGING, "lib", LIBRARY):
        _attempt(os.mkdir, path)
    for name in os.listdir(STAGING):
        os.remove(STAGING + "/" + name)


def commit(backup: "str | None", moves: "list[tuple[str, str]]", stale: "list[str]") -> None:
    """Move the checked copies into place."""
    if backup:
        os.rename("main.py", backup)
    for name, path in moves:
        os.rename(STAGING + "/" + name, path)
    for path in stale:
        _attempt(_remove, path)
    _attempt(os.rmdir, STAGING)
    resume_watchdog()
