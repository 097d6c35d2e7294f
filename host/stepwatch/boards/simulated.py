"""A board without hardware: a simulated chip, and the cable to it."""

import contextlib
import os
import secrets
import select
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from stepwatch.boards.chip import Chip, raw_terminal, read_waiting
from stepwatch.boards.local import unix_port
from stepwatch.errors import StepwatchError


def can_simulate() -> bool:
    return sys.platform != "win32" and unix_port() is not None


class SimulatedBoard:
    """A board that mpremote, pyserial and every stepwatch command can reach at `port`.

    Its files are in `folder`/flash. ADC pins 26 to 29 read 30,000 with noise of 40.
    Use it in a `with` block. It needs Linux or macOS, and MicroPython's unix port.
    """

    def __init__(self, folder: str | Path, *, heap_kb: int = 400) -> None:
        if not can_simulate():
            raise StepwatchError(
                "the simulated board needs MicroPython's unix port: on Linux or macOS, "
                "install a `micropython` command (from your package manager)"
            )
        self._root = Path(folder).resolve() / "flash"
        self._root.mkdir(parents=True, exist_ok=True)
        self.port = str(self._root.with_name("port"))
        self._id = secrets.token_hex(8)
        self._heap_kb = heap_kb
        self._levels: dict[int, float] = {}
        self._pins: dict[str, int] = {}
        # What the cable does to bytes on their way to the host and to the board.
        self._to_host: Callable[[bytes], bytes] = bytes
        self._to_board: Callable[[bytes], bytes] = bytes
        self._cable: int | None = None
        self._lock = threading.RLock()
        self._stopping = False
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> Self:
        self._chip = Chip(self._root, self._id, self._heap_kb, raw_repl=False)
        self.plug()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        self._thread.join()
        self.unplug()
        self._chip.stop()

    def set_level(self, pin: int, level: float) -> None:
        """Move what an ADC pin reads."""
        with self._lock, contextlib.suppress(OSError):  # after a reset, levels are sent again
            self._levels[pin] = level
            self._chip.control.send(f"{pin} {level}\n".encode())

    def plug(self) -> None:
        with self._lock:
            self.unplug()
            self._cable, slave = raw_terminal()
            os.symlink(os.ttyname(slave), self.port)
            os.close(slave)

    def unplug(self) -> None:
        """Pull the data cable. The board keeps running."""
        with self._lock:
            Path(self.port).unlink(missing_ok=True)
            if self._cable is not None:
                os.close(self._cable)
                self._cable = None

    def reset(self) -> None:
        """Press the reset button."""
        self._restart(raw_repl=False)

    def _restart(self, *, raw_repl: bool) -> None:
        with self._lock:
            self._chip.stop()
            self._chip = Chip(self._root, self._id, self._heap_kb, raw_repl=raw_repl)
            for pin, level in self._levels.items():
                self.set_level(pin, level)

    def _serve(self) -> None:
        while not self._stopping:
            with self._lock:
                watched = [self._chip.terminal, self._chip.control.fileno()]
                if self._relay() and self._cable is not None:
                    watched.append(self._cable)
            with contextlib.suppress(OSError):  # a reset or unplugging closed one meanwhile
                select.select(watched, [], [], 0.01)

    def _relay(self) -> bool:
        """Move bytes both ways. Return whether it is worth waiting for more from the host."""
        chip = self._chip
        ended = chip.process.poll() is not None
        output = chip.read()
        orders = read_waiting(chip.control.fileno()).decode().splitlines()
        for order in orders:
            self._obey(order.split())
        self._send(self._to_host(output))
        if "reset" in orders or time.monotonic() > chip.watchdog_deadline:
            self.reset()
        elif ended:  # which is how the unix port does a soft reset
            self._send(b"MPY: soft reboot\r\n")
            self._restart(raw_repl=chip.raw_repl)
            self._chip.watchdog_deadline = chip.watchdog_deadline
        elif chip.ready and self._cable is not None:
            try:
                chip.write(self._to_board(os.read(self._cable, 1024)))
            except BlockingIOError:
                pass
            except OSError:  # no host has the port open
                return False
            return True
        return False

    def _obey(self, order: list[str]) -> None:
        match order:
            case ["ready"]:
                self._chip.ready = True
            case ["interrupt", character]:
                self._chip.interruptible = character == "3"
            case ["watchdog", timeout_ms]:
                self._chip.watchdog_deadline = time.monotonic() + int(timeout_ms) / 1000
            case ["pin", pin, value]:
                self._pins[pin] = int(value)

    def _send(self, data: bytes) -> None:
        if self._cable is not None and data:
            with contextlib.suppress(OSError):  # output that no host takes is lost, as over USB
                os.write(self._cable, data)
