"""Steps of `stepwatch flash` that change a board. The host runs trial.py first, for its names."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..setup.trial import (
        FOLDER,
        NEW,
        OLD,
        announce,
        copy,
        exists,
        go_back,
        is_announced,
        keep,
        remove,
        replace,
    )

_unfinished: "Any" = None  # the file that is being written


def settle() -> None:
    """End an earlier trial. One that never began is for a program that does not use the setup."""
    if is_announced():
        keep()
    go_back()


def abandon() -> None:
    """Leave the board as it was found."""
    go_back()
    remove(OLD)
    remove(NEW)
    remove(FOLDER + "/pause")


def prepare(library: str) -> None:
    remove(NEW)
    for path in (FOLDER, NEW, library.split("/")[0], library):
        if not exists(path):
            os.mkdir(path)


def write_part(name: str, encoded: bytes, is_last: bool) -> None:
    """The file stays open between parts, since each closing may cost the erasing of a block."""
    from binascii import a2b_base64

    global _unfinished
    _unfinished = _unfinished or open(NEW + "/" + name, "wb")  # noqa: SIM115
    _unfinished.write(a2b_base64(encoded))
    if is_last:
        _unfinished.close()
        _unfinished = None


def commit(
    backup: "str | None", moves: "list[tuple[str, str]]", stale: "list[str]", on_trial: bool
) -> None:
    """Move the checked copies into place."""
    if backup:
        copy("main.py", NEW + "/main")
        moves = [("main", backup)] + moves
    replace(moves, stale)
    if on_trial:
        announce()
    else:
        keep()
    remove(FOLDER + "/pause")
