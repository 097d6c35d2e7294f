"""Put files on a board so that an interruption at any point harms nothing."""

import hashlib
from base64 import b64encode
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from stepwatch.boards.linker import RECOVERY
from stepwatch.boards.memory import check_heap
from stepwatch.boards.pins import bad_pin
from stepwatch.boards.remote import Facts, Remote
from stepwatch.boards.setup import Setup
from stepwatch.errors import StepwatchError
from stepwatch.profile import ChannelProfile
from stepwatch.text import counted
from ustepwatch._agents.survey import LIBRARY
from ustepwatch.setup.trial import NEW

_WRITING_S = 300  # each file written or renamed may cost the erasing of a block
_PART_BYTES = 2048  # a board holds each about four times over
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


def differing(
    remote: Remote, files: dict[str, bytes], setup: Setup, profiles: Sequence[ChannelProfile]
) -> dict[str, bytes]:
    """Return the files that the board lacks, once it is clear that it has the pins and the room."""
    pins = [(pin, True) for pin in setup["adc"].values()]
    pins += [] if setup["alarm_pin"] is None else [(setup["alarm_pin"], False)]
    facts = remote.ask("survey", list(files), pins)
    for pin, is_analogue in facts["bad_pins"]:
        raise bad_pin(setup, pin, is_analogue)
    check_heap(facts["heap_bytes"], files, setup, profiles)
    new = {
        path: content
        for (path, content), theirs in zip(files.items(), facts["checksums"], strict=True)
        if hashlib.sha256(content).hexdigest() != theirs
    }
    if (size := sum(map(len, new.values()))) > facts["free_bytes"]:
        raise StepwatchError(
            f"the new files take {size // 1000:,} KB, and the board has "
            f"{facts['free_bytes'] // 1000:,} free: free some of its flash memory and try again"
        )
    return new


def _writing(name: str, content: bytes) -> Iterator[str]:
    """Yield programs that write a file. mpremote's `cp` is slower, and allows each step 10 s."""
    for at in range(0, len(content) or 1, _PART_BYTES):
        end = at + _PART_BYTES
        yield f"write_part({name!r}, {b64encode(content[at:end])!r}, {end >= len(content)})"


def install(
    remote: Remote,
    files: dict[str, bytes],
    stale: list[str],
    backup: str | None,
    on_trial: bool,
    tell: Callable[[str], None],
) -> None:
    """Copy files aside, verify them there, move them into place, and restart the board."""
    if not (files or stale):
        tell("It has every file already")
        remote.restart()
        return
    order = sorted(files, key=lambda path: (*RECOVERY, Path(path).stem).index(Path(path).stem))
    moves = [(str(number), path) for number, path in enumerate(order)]
    tell(f"Copying {counted(len(files), 'file')}")
    with TemporaryDirectory(prefix="stepwatch-") as folder:
        copying: tuple[str, ...] = ()
        programs = (one for name, path in moves for one in _writing(name, files[path]))
        for number, program in enumerate(programs):
            (script := Path(folder, str(number))).write_text(program, encoding="ascii")
            copying += "run", str(script)
        remote.call("prepare", LIBRARY, then=copying, timeout_s=_WRITING_S)
    tell("Verifying")
    copies = [f"{NEW}/{name}" for name, _ in moves]
    sums = remote.ask("survey", copies, [], timeout_s=_WRITING_S)["checksums"]
    for (name, path), theirs in zip(moves, sums, strict=True):
        # A board with no hashlib sends the file back to mpremote.
        theirs = theirs or remote.tethered("sha256sum", f":{NEW}/{name}").strip()
        if hashlib.sha256(files[path]).hexdigest() != theirs:
            raise StepwatchError(
                f"{path} was damaged on its way, so nothing was replaced: "
                "check the cable and try again"
            )
    remote.call("commit", backup, moves, stale, on_trial, then=("reset",), timeout_s=_WRITING_S)
