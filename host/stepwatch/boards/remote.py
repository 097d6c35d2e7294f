"""A board on a serial port, through mpremote's command line (its Python API is unstable)."""

import subprocess
import sys

from stepwatch.errors import StepwatchError


def mpremote(port: str, *commands: str, timeout_s: float | None = 60) -> str:
    """Run mpremote commands on the board at `port`, and return what they printed."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "mpremote", "connect", f"port:{port}", *commands],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=timeout_s,
        )
    except subprocess.TimeoutExpired:
        raise StepwatchError(f"{port} stopped answering: reset the board and try again") from None
    if done.returncode:
        cause = (done.stderr.strip() or done.stdout.strip()).rpartition("\n")[2]
        raise StepwatchError(f"mpremote failed on {port} ({cause}): check the cable and try again")
    return done.stdout
