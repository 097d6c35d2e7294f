"""Put files on a board so that an interruption at any point harms nothing."""

import hashlib
from collections.abc import Callable
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from stepwatch.boards.remote import Facts, Remote
from stepwatch.errors import StepwatchError
from ustepwatch._agents.install import STAGING

_WRITING_S = 300  # each file written or renamed may cost the erasing of a block
MAIN = b"""\
# Written by `stepwatch flash`. Once you change this file, flash treats it as yours.
from ustepwatch._flashed import main

main()
"""


def plan_main(facts: Facts, main: str | None) -> tuple[bool, str | None]:
    """Return whether to write our main.py, and the name under which to keep the user's."""
    if facts.main == MAIN or (facts.main is None and main != "keep"):
        return True, None
    text = facts.main or b""
    is_blank = len(text) < 4096 and all(line.strip()[:1] in b"#" for line in text.splitlines())
    if main == "keep" or (main is None and b"ustepwatch" in text):
        return False, None
    if main is None and not is_blank:
        raise StepwatchError(
            "the board has a main.py of its own, and nothing was changed: add `--main replace` to "
            "set it aside under another name, or `--main keep` and call flashed_app() from it"
        )
    names = (f"main_backup{number or ''}.py" for number in count())
    return True, next(name for name in names if name not in facts.files)


def install(
    remote: Remote,
    files: dict[str, bytes],
    stale: list[str],
    backup: str | None,
    tell: Callable[[str], None],
) -> None:
    """Copy files aside, verify them there, then rename them into place in the order given."""
    moves = [(str(number), path) for number, path in enumerate(files)]
    with TemporaryDirectory(prefix="stepwatch-") as folder:
        for name, path in moves:
            Path(folder, name).write_bytes(files[path])
        tell(f"Copying {len(files)} files")
        remote.call("prepare")
        sources = (str(Path(folder, name)) for name, _ in moves)
        remote.run("cp", *sources, f":{STAGING}/", timeout_s=_WRITING_S)
    tell("Verifying them")
    sums = remote.run("sha256sum", *(f":{STAGING}/{name}" for name, _ in moves)).split()
    for path, content in files.items():
        if hashlib.sha256(content).hexdigest() not in sums:
            raise StepwatchError(
                f"{path} was damaged on its way, so nothing was replaced: "
                "check the cable and try again"
            )
    remote.call("commit", backup, moves, stale, then=("reset",), timeout_s=_WRITING_S)
