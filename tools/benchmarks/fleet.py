"""One monitor on 50 simulated boards, each the real firmware on MicroPython. Needs Linux."""

import multiprocessing
import os
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.heap import write_flashed_package
from stepwatch import Monitor, SimulatedBoard, stored_events

BOARDS = 50
MINUTES = 3
_PROGRAM = Path(__file__).parent.parent / "board" / "staircase.py"


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _watch(ports: list[str], database: Path) -> None:
    with Monitor(ports, database) as monitor:
        for minute in range(1, MINUTES + 1):
            frames, cpu, end = monitor._frames, time.process_time(), time.monotonic() + 60
            while time.monotonic() < end:
                monitor.poll()
            print(
                f"minute {minute}: {(monitor._frames - frames) / 60:.0f} frames a second, "
                f"{(time.process_time() - cpu) / 60:.0%} of one core, {_resident_mb():.1f} MB",
                flush=True,
            )


def main() -> None:
    print(f"\nOne monitor, {BOARDS} boards, an alarm a second from each", flush=True)
    with TemporaryDirectory() as folder, ExitStack() as stack:
        boards = [SimulatedBoard(Path(folder, str(number))) for number in range(BOARDS)]
        for board in boards:
            write_flashed_package(board._root / "lib")
            (board._root / "main.py").write_bytes(_PROGRAM.read_bytes())
        for board in boards:
            stack.enter_context(board)
        database = Path(folder, "fleet.db")
        ports = [board.port for board in boards]
        monitor = multiprocessing.get_context("spawn").Process(
            target=_watch, args=(ports, database)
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
