"""Have stock Pico W firmware, under rp2040py, join a network and bring an alarm to the monitor.

    pip install 'rp2040py[fs]==0.3.6'
    python tools/pico_w.py RPI_PICO_W.uf2

It needs Linux. The emulator passes the board's traffic on to the real network, so all of this runs
in a network namespace that leads nowhere. It is too slow for mpremote's timeouts: a simulated board
is flashed in its place, and that board's files become its flash memory.
"""

import argparse
import os
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.router import give_radio
from stepwatch import Monitor, SimulatedBoard, flash
from stepwatch.boards.linker import linked_program
from stepwatch.link import connection, listener, wireless
from stepwatch.link.frames import FrameParser

_PROGRAMS = Path(__file__).parent / "board"
_HOST = "192.0.2.1"  # set aside for examples
_ADDRESS = f"{_HOST}:7807"
_BLOCK_BYTES, _BLOCKS = 4096, 212  # of a Pico W's file system
_CHIP_ID = "f" * 16
_SLOWNESS = 50  # of the emulator, against life
_TIMEOUT_S = 3600


def _flash_memory(folder: Path, database: Path) -> Path:
    board = SimulatedBoard(folder / "board")
    root, board._id = board._root, _CHIP_ID
    (folder / "sensor.py").write_text("from __main__ import read\nCHANNELS = {'x': read}")
    (root / "main.py").write_text(linked_program((_PROGRAMS / "pico_w.py").read_text()))
    with board:
        flash(
            board.port,
            sensor=folder / "sensor.py",
            rate_hz=10,
            above=50,
            save=False,
            watchdog=True,
            wifi=give_radio(board),
            to=_ADDRESS,
            database=database,
        )
    (root / "lib" / "network.py").unlink()
    files = import_module("littlefs").LittleFS(
        block_size=_BLOCK_BYTES, block_count=_BLOCKS, prog_size=256, disk_version=0x20000
    )
    for path in sorted(root.rglob("*")):
        if path.is_dir():
            files.mkdir(str(path.relative_to(root)))
        else:
            with files.open(str(path.relative_to(root)), "wb") as file:
                file.write(path.read_bytes())
    files.unmount()
    (folder / "memory.img").write_bytes(files.context.buffer)
    return folder / "memory.img"


def _watch(emulator: "subprocess.Popen[bytes]", monitor: Monitor) -> None:
    """Show the board's USB output, until that says that the monitor's alarm is acknowledged."""
    assert emulator.stdout
    os.set_blocking(emulator.stdout.fileno(), False)
    parser, deadline = FrameParser(), time.monotonic() + _TIMEOUT_S
    stored = 0
    while emulator.poll() is None and time.monotonic() < deadline:
        for event in monitor.poll():
            print("The monitor stored:", event.event, event.id)
            stored += event.event == "alarm"
        data = emulator.stdout.read() or b""
        print(data.decode(errors="replace"), end="", flush=True)
        for frame in parser.feed(data):
            if stored and frame.kind == "beat" and not frame.count("waiting"):
                return
    raise SystemExit("the board did not get that far")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("image", type=Path, help="MicroPython's .uf2 for RPI_PICO_W")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.image.is_file():  # or the emulator takes it for a version to download
        parser.error(f"there is no file {options.image}")
    if not options.inside:
        again = [sys.executable, *sys.argv, "--inside"]
        os.execvp("unshare", ["unshare", "--map-root-user", "--net", *again])
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    subprocess.run(["ip", "address", "add", _HOST, "dev", "lo"], check=True)
    listener._PROOF_S = wireless._TIMEOUT_S = _TIMEOUT_S
    connection._GREET_EVERY_S *= _SLOWNESS
    connection._TELL_TIME_EVERY_S *= _SLOWNESS
    with TemporaryDirectory() as folder:
        database = Path(folder, "alarms.db")
        command = [sys.executable, "-m", "rp2040py", "micropython", "--board", "pico_w"]
        command += ["--image", str(options.image)]
        command += ["--littlefs", str(_flash_memory(Path(folder), database))]
        with (
            Monitor([], database, listen=_ADDRESS, silence_s=_TIMEOUT_S) as monitor,
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as emulator,
        ):
            try:
                _watch(emulator, monitor)
            finally:
                emulator.kill()  # first, since it crashes when the monitor hangs up
    print("\nPassed: an alarm was stored and acknowledged.")


if __name__ == "__main__":
    main()
