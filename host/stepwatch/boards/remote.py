"""A board on a serial port, through mpremote's command line (its Python API is unstable)."""

import ast
import subprocess
import sys
import time
from dataclasses import dataclass, field
from typing import Any

from stepwatch.boards.local import FIRMWARE
from stepwatch.errors import StepwatchError
from stepwatch.link.ports import PortFinder, close_port, open_port
from ustepwatch.setup.trial import NEW

_AGENTS = FIRMWARE / "_agents"
_RESTART_S = 30  # after one or two of which a board that was left stopped restarts
_REAPPEAR_S = 10
_CALL_S = 40
_FIRST_TRY_S = 8
_RESETTING = "stepwatch resets the board"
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
    is_built_in: bool = False  # the firmware is frozen into its MicroPython, or in its ROMFS
    is_unsettled: bool = False  # files were replaced, and neither kept nor put back
    machine: str = ""  # such as "Raspberry Pi Pico W with RP2040"
    pin_numbers: dict[str, int] = field(default_factory=dict)  # by the board's own names
    has_wifi: bool = False  # it has been given a network


def _calling(function: str, arguments: tuple[object, ...]) -> tuple[str, str]:
    """Arguments go as literals, so text stays text."""
    return "exec", f"{function}({', '.join(map(ascii, arguments))})"


class Remote:
    def __init__(self, port: str) -> None:
        self.port = port
        self.finder = PortFinder(port)

    def run(self, *commands: str, timeout_s: float | None = 120) -> str:
        """Run mpremote commands, and return what they printed."""
        connect = ["connect", f"port:{self.finder.current()}"]
        resets = commands[-1:] == ("reset",)
        if resets:
            commands = (*commands[:-1], *_calling("print", (_RESETTING,)), "reset")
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
        # A reset takes the port away, and mpremote fails if it is slower to let go of it.
        if not done.returncode or (resets and _RESETTING in done.stdout.splitlines()):
            return done.stdout
        cause = (done.stderr.strip() or done.stdout.strip()).rpartition("\n")[2]
        if "could not enter raw repl" in cause:
            raise StepwatchError(_NO_MICROPYTHON.format(self.port))
        full = "ENOSPC" in cause or "No space" in cause or "OSError: 28" in cause
        cure = "free some of its flash memory" if full else "check the cable"
        raise StepwatchError(f"mpremote failed on {self.port} ({cause}): {cure} and try again")

    def tethered(self, *commands: str, timeout_s: float = _CALL_S) -> str:
        """Run commands so that the board restarts by itself if no others follow."""
        restart_timer = "exec", f"restart_timer = RestartTimer({_RESTART_S}, {NEW!r})"
        return self.run(
            "run", str(_AGENTS / "restart_timer.py"), *restart_timer, *commands, timeout_s=timeout_s
        )

    def call(
        self,
        function: str,
        *arguments: object,
        then: tuple[str, ...] = (),
        timeout_s: float = _CALL_S,
    ) -> None:
        """Call a function of the install agent."""
        sources = "run", str(FIRMWARE / "setup" / "trial.py"), "run", str(_AGENTS / "install.py")
        self.tethered(*sources, *_calling(function, arguments), *then, timeout_s=timeout_s)

    def ask(self, function: str, *arguments: object, timeout_s: float = _CALL_S) -> dict[str, Any]:
        """Return the facts that a function of the survey agent prints."""
        source = "run", str(_AGENTS / "survey.py")
        output = self.tethered(*source, *_calling(function, arguments), timeout_s=timeout_s)
        for line in output.splitlines():
            if line.startswith("facts {"):
                return dict(ast.literal_eval(line.removeprefix("facts ")))
        raise StepwatchError(_NO_MICROPYTHON.format(self.port))

    def take_over(self) -> Facts:
        """Stop the board's program, and its watchdog, which would cut a long job short."""
        close_port(open_port(self.finder.current()))  # for advice that mpremote does not give
        facts = self._inspect()
        self.finder.confirm()
        if facts.setup and b'"watchdog": true' in facts.setup:
            self.run("reset")
            self._await_restart()
            facts = self._inspect()
        if facts.is_unsettled:
            self.call("settle")
            facts = self._inspect()
        return facts

    def restart(self) -> None:
        self.call("abandon", then=("reset",))

    def _inspect(self) -> Facts:
        try:
            return Facts(**self.ask("inspect", timeout_s=_FIRST_TRY_S))
        except StepwatchError:  # a board that is just starting misses mpremote's handshake
            self._await_restart()
            return Facts(**self.ask("inspect"))

    def _await_restart(self) -> None:
        deadline = time.monotonic() + _REAPPEAR_S
        while True:
            time.sleep(1)
            try:
                return close_port(open_port(self.finder.current()))
            except StepwatchError:
                if time.monotonic() > deadline:
                    raise
