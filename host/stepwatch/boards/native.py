"""Try the host's machine code on a board, before the detectors are installed in that form."""

from pathlib import Path
from tempfile import TemporaryDirectory

from stepwatch.boards.bundle import compile_module, native_flags
from stepwatch.boards.local import FIRMWARE
from stepwatch.boards.remote import Remote
from stepwatch.errors import StepwatchError

_PROBE = FIRMWARE / "_agents" / "native_probe.py"
_SOUND = "machine code is sound"  # as the probe prints it
_PROBE_S = 40


def trusted_native(remote: Remote, native: int) -> tuple[int, list[str]]:
    """Return the board's `native` if its machine code gives a known answer, or else 0 and why."""
    if not (flags := native_flags(native)):
        return 0, []
    with TemporaryDirectory(prefix="stepwatch-") as folder:
        code = compile_module(_PROBE.name, _PROBE.read_bytes(), *flags)
        Path(folder, _PROBE.stem + ".mpy").write_bytes(code)
        try:
            said = remote.tethered(
                "mount", folder, "exec", f"import {_PROBE.stem}", timeout_s=_PROBE_S
            )
        except StepwatchError:  # if the board is gone too, the next command says so
            said = ""
    if _SOUND in said:
        return native, []
    return 0, [
        "machine code gave a wrong answer on this board, so the detectors run as bytecode, at "
        "half the speed: update MicroPython and mpy-cross, and flash again"
    ]
