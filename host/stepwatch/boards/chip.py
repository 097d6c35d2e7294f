"""The simulated board's processor: MicroPython's unix port on a pseudo-terminal."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

from stepwatch.boards.local import FIRMWARE, unix_port

if sys.platform != "win32":
    import termios
    import tty

_RAW_PROMPT = b"raw REPL; CTRL-B to exit"
_PROMPT = b">>> "
_CTRL_A = b"\x01"
_CTRL_C = b"\x03"


def raw_terminal() -> tuple[int, int]:
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    return master, slave


def read_waiting(descriptor: int) -> bytes:
    try:
        return os.read(descriptor, 65536)
    except OSError:
        return b""


class Chip:
    """One run of MicroPython, from a reset to the next."""

    def __init__(self, root: Path, board_id: str, heap_kb: int, *, raw_repl: bool) -> None:
        self.terminal, self._slave = raw_terminal()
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
        data = read_waiting(self.terminal)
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
