"""Steps of `stepwatch flash` that change a board. The host runs trial.py first, for its names."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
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
