"""The process that runs a sensor file, which is free to block, fork and change its folder.

It writes a line of JSON about the file, and then for each line that it gets, a line of readings.
"""

import contextlib
import faulthandler
import json
import os
import signal
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from stepwatch.errors import StepwatchError
from stepwatch.files import read_text

NO_HARDWARE = "this is a computer, which has no MicroPython hardware"


def main() -> None:
    # A service's processes all get SIGTERM, and the board is to end first. Were it ignored, and
    # not handled, the programs that the file starts would ignore it too.
    signal.signal(signal.SIGTERM, lambda *_: None)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        _serve(Path(sys.argv[1]), float(sys.argv[2]))
    except BaseException:
        traceback.print_exc()
        os._exit(1)  # which waits for no thread of the file's


def _serve(path: Path, hang_s: float) -> None:
    with open(os.dup(0)) as requests, open(os.dup(1), "w", buffering=1) as replies:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)  # so that the file may print
        with _within(hang_s):
            sensor = _load(path)
        reads = dict(sensor.CHANNELS)
        about = {name: vars(sensor)[name] for name in vars(sensor).keys() & {"BOARD_NAME", "UNITS"}}
        print(json.dumps(about | {"CHANNELS": list(reads)}), file=replies)
        for _ in requests:
            print(json.dumps([_reading(read, hang_s) for read in reads.values()]), file=replies)


@contextlib.contextmanager
def _within(hang_s: float) -> Iterator[None]:
    """Print where it hangs, and end the process, even from within a driver's C code."""
    faulthandler.dump_traceback_later(hang_s, exit=True)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


def _load(path: Path) -> Any:
    sensor = ModuleType("sensor")
    sys.path.append(str(path.parent))  # for a driver that lies beside it
    sensor.__file__ = str(path)
    try:
        exec(compile(read_text(path), path, "exec"), vars(sensor))
    except ModuleNotFoundError as error:
        if error.name == "machine":
            error.msg = NO_HARDWARE
        raise
    if not (isinstance(channels := vars(sensor).get("CHANNELS"), dict) and channels):
        raise StepwatchError('it must set CHANNELS = {"name": read}')
    return sensor


def _reading(read: Callable[[], Any], hang_s: float) -> float | str:
    """Return a number, or the words of a failure."""
    try:
        with _within(hang_s):
            value = read()
        return value if isinstance(value, int) else float(value)
    except Exception as error:
        return repr(error)
