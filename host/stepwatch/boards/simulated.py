"""A board without hardware: MicroPython's unix port behind a pseudo-terminal."""

import contextlib
import os
import secrets
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from stepwatch.boards.local import FIRMWARE, unix_port
from stepwatch.errors import StepwatchError

if sys.platform != "win32":
    import termios
    import tty

_RAW_PROMPT = b"raw REPL; CTRL-B to exit"
_PROMPT = b">>> "
_CTRL_A = b"\x01"
_CTRL_C = b"\x03"


def can_simulate() -> bool:
    return sys.platform != "win32" and unix_port() is not None


def _raw_terminal() -> tuple[int, int]:
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    return master, slave


def _read(descriptor: int) -> bytes:
    try:
        return os.read(descriptor, 65536)
    except OSError:
        return b""


class _Chip:
    """One run of MicroPython, from a reset to the next."""

    def __init__(self, root: Path, board_id: str, heap_kb: int, *, raw_repl: bool) -> None:
        self.terminal, self._slave = _raw_terminal()
        # The REPL clears ISIG while it waits for input, which shows when a program is running.
        mode = termios.tcgetattr(self._slave)
        mode[tty.LFLAG] |= termios.ISIG
        for key in (termios.VINTR, termios.VQUIT, termios.VSUSP):
            mode[tty.CC][key] = bytes([os.fpathconf(self._slave, "PC_VDISABLE")])
        termios.tcsetattr(self._slave, termios.TCSANOW, mode)
        self.control, theirs = socket.socketpair()
        self.control.setblocking(False)
        script = FIRMWARE / "_agents" / "power_on.py"
        arguments = [theirs.fileno(), board_id, root, os.ttyname(self._slave)]
        arguments.append("repl" if raw_repl else "main")
        with theirs:
            self.process = subprocess.Popen(
                [*(unix_port() or []), "-X", f"heapsize={heap_kb}k", "-i", str(script)]
                + [str(argument) for argument in arguments],
                stdin=self._slave,
                stdout=self._slave,
                stderr=self._slave,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self.ready = False
        self.interruptible = True
        self.raw_repl = self._seeking_raw_repl = raw_repl
        self.watchdog_deadline = float("inf")
        self._recent_output = b""

    def read(self) -> bytes:
        data = _read(self.terminal)
        seen = self._recent_output + data
        self._recent_output = seen[-len(_RAW_PROMPT) :]
        if self._seeking_raw_repl:  # a board stays in the raw REPL across a soft reset
            if seen.endswith(_PROMPT):
                self._seeking_raw_repl = False
                self._recent_output = b""
                self.write(_CTRL_A)
            return b""
        if _RAW_PROMPT in seen or _PROMPT in seen:
            self.raw_repl = seen.rfind(_RAW_PROMPT) > seen.rfind(_PROMPT)
        return data

    def write(self, data: bytes) -> None:
        running = termios.tcgetattr(self._slave)[tty.LFLAG] & termios.ISIG
        if running and self.interruptible and _CTRL_C in data:
            self.process.send_signal(signal.SIGINT)
            data = data.rpartition(_CTRL_C)[2]
            # The unix port drops input on its way to the prompt; a board keeps it.
            deadline = time.monotonic() + 0.5
            while time.monotonic() < deadline and running:
                time.sleep(0.002)
                running = termios.tcgetattr(self._slave)[tty.LFLAG] & termios.ISIG
        with contextlib.suppress(OSError):  # a full input buffer loses bytes, as on a board
            os.write(self.terminal, data)

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        self.control.close()
        os.close(self.terminal)
        os.close(self._slave)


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
        self._chip = _Chip(self._root, self._id, self._heap_kb, raw_repl=False)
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
            self._cable, slave = _raw_terminal()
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
            self._chip = _Chip(self._root, self._id, self._heap_kb, raw_repl=raw_repl)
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
        orders = _read(chip.control.fileno()).decode().splitlines()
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
