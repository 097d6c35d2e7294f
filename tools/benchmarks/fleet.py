"""One monitor on 50 simulated boards, each the real firmware on MicroPython. Needs Linux."""

import multiprocessing
import os
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.heap import write_flashed_package
from benchmarks.router import free_port, give_radio
from stepwatch import Monitor, SimulatedBoard, stored_events
from stepwatch.boards.linker import linked_program
from stepwatch.boards.wifi import read_wifi
from stepwatch.link.keys import Keys

BOARDS = 50
MINUTES = 3
_PROGRAM = Path(__file__).parent.parent / "board" / "staircase.py"
_CALLING = """
from ustepwatch._wifi import Wifi
def calling(*arguments, **options):
    app = App(*arguments, **options)
    app._board.link.wifi = Wifi(app._board.link.port, app._board.clock, "wifi.json")
    return app
"""


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _watch(ports: list[str], database: Path, listen: str | None) -> None:
    with Monitor(ports, database, listen=listen) as monitor:
        for minute in range(1, MINUTES + 1):
            frames, cpu, end = monitor._frames, time.process_time(), time.monotonic() + 60
            while time.monotonic() < end:
                monitor.poll()
            print(
                f"minute {minute}: {(monitor._frames - frames) / 60:.0f} frames a second, "
                f"{(time.process_time() - cpu) / 60:.0%} of one core, {_resident_mb():.1f} MB",
                flush=True,
            )


def measure(over_tcp: bool) -> None:
    way = "over TCP" if over_tcp else "on cables"
    print(f"\nOne monitor, {BOARDS} boards {way}, an alarm a second from each", flush=True)
    with TemporaryDirectory() as folder, ExitStack() as stack:
        boards = [SimulatedBoard(Path(folder, str(number))) for number in range(BOARDS)]
        program = _PROGRAM.read_text()
        program = _CALLING + program.replace("App(", "calling(") if over_tcp else program
        database, port = Path(folder, "fleet.db"), free_port()
        for board in boards:
            write_flashed_package(board._root / "lib")
            (board._root / "main.py").write_text(linked_program(program))
            if over_tcp:
                wifi = read_wifi(give_radio(board), f"127.0.0.1:{port}")
                (board._root / "wifi.json").write_bytes(
                    wifi.file(Keys(database).provide(board._id))
                )
        for board in boards:
            stack.enter_context(board)
        ports = [] if over_tcp else [board.port for board in boards]
        monitor = multiprocessing.get_context("spawn").Process(
            target=_watch, args=(ports, database, f"127.0.0.1:{port}" if over_tcp else None)
        )
        monitor.start()
        monitor.join()
        shifts = defaultdict(list)
        for event in stored_events(database):
            if event.shift:
                shifts[event.board].append(round(event.shift))
    stored = sum(map(len, shifts.values()))
    distinct = sum(len(set(found)) for found in shifts.values())
    lost = sum(map(max, shifts.values())) - distinct
    print(
        f"{stored:,} alarms from {len(shifts)} boards: "
        f"{lost} lost, {stored - distinct} stored twice"
    )


def main() -> None:
    measure(over_tcp=False)
    measure(over_tcp=True)
