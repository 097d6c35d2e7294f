"""A board on a serial port, through mpremote's command line (its Python API is unstable)."""

import ast
import subprocess
import sys
import time
from dataclasses import dataclass

from stepwatch.boards.local import FIRMWARE
from stepwatch.errors import StepwatchError
from stepwatch.link.ports import PortFinder, close_port, open_port

_AGENT = str(FIRMWARE / "_agents" / "install.py")
_REAPPEAR_S = 10
_CALL_S = 40
_FIRST_TRY_S = 5
_NO_MICROPYTHON = (
    "{} does not answer as MicroPython: install that from micropython.org/download. "
    "If it is there, reset the board and try again"
)


@dataclass(frozen=True)
class Facts:
    name: str
    version: tuple[int, ...]
    platform: str
    mpy: int  # the bytecode version that it loads
    lacks: list[str]
    has_watchdog: bool
    main: bytes | None  # the start of main.py
    setup: bytes | None  # what an earlier flash left
    files: list[str]
    modules: list[str]  # what is in the firmware's folder
    native: int = 0  # 4 times the number of its processor, if it has an emitter, plus a version


class Remote:
    def __init__(self, port: str) -> None:
        self.port = port
        self.finder = PortFinder(port)

    def run(self, *commands: str, timeout_s: float | None = 120) -> str:
        """Run mpremote commands, and return what they printed."""
        connect = ["connect", f"port:{self.finder.current()}"]
        try:
            done = subprocess.run(
                [sys.executable, "-P", "-m", "mpremote", *connect, *commands],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                timeout=timeout_s,
            )
        except subprocess.TimeoutExpired:
            raise StepwatchError(_NO_MICROPYTHON.format(self.port)) from None
        if not done.returncode:
            return done.stdout
        cause = (done.stderr.strip() or done.stdout.strip()).rpartition("\n")[2]
        if "could not enter raw repl" in cause:
            raise StepwatchError(_NO_MICROPYTHON.format(self.port))
        full = "ENOSPC" in cause or "No space" in cause or "OSError: 28" in cause
        cure = "free some of its flash memory" if full else "check the cable"
        raise StepwatchError(f"mpremote failed on {self.port} ({cause}): {cure} and try again")

    def call(
        self,
        function: str,
        *arguments: object,
        then: tuple[str, ...] = (),
        timeout_s: float = _CALL_S,
    ) -> str:
        """Call a function of the install agent. Arguments go as literals, so text stays text."""
        listed = ", ".join(map(ascii, arguments))
        return self.run("run", _AGENT, "exec", f"{function}({listed})", *then, timeout_s=timeout_s)

    def take_over(self) -> Facts:
        """Stop the board's program, and its watchdog, which would cut a long job short."""
        close_port(open_port(self.finder.current()))  # for advice that mpremote does not give
        facts = self._inspect()
        self.finder.confirm()
        if facts.setup and b'"watchdog": true' in facts.setup:
            self.run("reset")
            self._await_restart()
            facts = self._inspect()
        return facts

    def restart(self) -> None:
        self.call("abandon", then=("reset",))

    def _inspect(self) -> Facts:
        try:
            output = self.call("inspect", timeout_s=_FIRST_TRY_S)
        except StepwatchError:  # a board that is just starting misses mpremote's handshake
            self._await_restart()
            output = self.call("inspect")
        for line in output.splitlines():
            if line.startswith("facts {"):
                return Facts(**ast.literal_eval(line.removeprefix("facts ")))
        raise StepwatchError(_NO_MICROPYTHON.format(self.port))

    def _await_restart(self) -> None:
        deadline = time.monotonic() + _REAPPEAR_S
        while True:
            time.sleep(1)
            try:
                return close_port(open_port(self.finder.current()))
            except StepwatchError:
                if time.monotonic() > deadline:
                    raise
