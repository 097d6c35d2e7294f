"""Replace files so that the board can always go back: after a cut, or if the new ones fail.

The plan lists what is being replaced, and OLD holds how it was. While there is a plan, any start
but the one that was announced puts it all back. `flash` runs this file too, so it stands alone.
"""

import json
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

FOLDER = "_stepwatch"
NEW = FOLDER + "/new"
OLD = FOLDER + "/old"
_PLAN = OLD + "/plan"
_ANNOUNCED = OLD + "/announced"
_IS_FOLDER = 0x4000
_CHUNK = 512
_TRIAL_BEATS = 2  # a second or more of running
_UNHURRIED_HZ = 10  # up to which a file can be removed between two samples


def exists(path: str) -> bool:
    try:
        os.stat(path)
        return True
    except OSError:
        return False


def remove(path: str) -> None:
    if not exists(path):
        return
    if os.stat(path)[0] & _IS_FOLDER:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)


def _rename(source: str, target: str) -> None:
    getattr(os, "replace", os.rename)(source, target)  # on Windows, only the first goes over a file


def copy(source: str, target: str) -> None:
    with open(source, "rb") as old, open(target, "wb") as new:
        while chunk := old.read(_CHUNK):
            new.write(chunk)


def replace(moves: "list[tuple[str, str]]", stale: "Sequence[str]" = ()) -> None:
    """Move files from NEW to their paths in the order given, and take the stale ones away."""
    remove(OLD)
    os.mkdir(OLD)
    for name in ("setup", "profile"):  # for `board --undo`
        path = "%s/%s.json" % (FOLDER, name)
        if path in [target for _, target in moves] and exists(path):
            copy(path, "%s/last%s" % (NEW, name))
            moves = moves + [("last" + name, "%s/last%s.json" % (FOLDER, name))]
    plan = []
    for _, path in moves:
        plan.append((path, "%s/%d" % (OLD, len(plan)) if exists(path) else None))
        if exists(path):
            copy(*plan[-1])  # not renamed, so that there is never a moment without it
    aside = [(path, "%s/stale%d" % (OLD, number)) for number, path in enumerate(stale)]
    with open(NEW + "/plan", "w") as file:
        file.write(json.dumps(plan + aside))
    _rename(NEW + "/plan", _PLAN)
    for name, path in moves:
        _rename(NEW + "/" + name, path)
    for path, kept in aside:
        _rename(path, kept)
    remove(NEW)


def announce() -> None:
    """The next start is the trial."""
    open(_ANNOUNCED, "w").close()


def is_announced() -> bool:
    """True only once."""
    found = exists(_ANNOUNCED)
    remove(_ANNOUNCED)
    return found


def keep() -> None:
    remove(_PLAN)


def go_back() -> bool:
    """Put back what was replaced and not kept, and return whether there was any."""
    if not exists(_PLAN):
        return False
    remove(_ANNOUNCED)
    with open(_PLAN) as file:
        plan = json.load(file)
    for path, kept in reversed(plan):
        if not kept:
            remove(path)
        elif exists(kept):
            _rename(kept, path)
    keep()
    remove(OLD)
    remove(NEW)
    return True


class Trial:
    """Keep what was replaced once it has run, and then clear OLD away.

    Removing a file stops everything for about 60 ms, an ESP32's timer too.
    """

    def __init__(self) -> None:
        self._beats = 0
        self.is_open = exists(_PLAN)
        while not self.is_open and _clear_one():  # what a reset has left, before watching starts
            pass

    def goes_on(self, rate_hz: float, watchdog: "Any") -> bool:
        """Call it once a second. Return whether there is more to do.

        With no time between samples, it has one pause before the trial ends, and none after.
        """
        self._beats += 1
        if self._beats < _TRIAL_BEATS:
            return True
        keep()
        self.is_open = False
        while _clear_one():
            if rate_hz <= _UNHURRIED_HZ:
                return True
            if watchdog:
                watchdog.feed()
        return False


def _clear_one() -> bool:
    """Remove one of OLD's files, and return whether there are more."""
    try:
        names = os.listdir(OLD)
        remove(OLD + "/" + names[0] if len(names) > 1 else OLD)
    except OSError:  # watching matters more
        return False
    return len(names) > 1
