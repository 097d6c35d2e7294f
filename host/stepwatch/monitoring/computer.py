"""What the computer says of its own clocks. Only Linux says whether they have been checked."""

import contextlib
import ctypes
import sys
import time
from pathlib import Path

_UNSYNCHRONIZED = 5  # TIME_ERROR, of adjtimex(2)
_TIMEX_BYTES = 512  # more than the structure takes anywhere; all zeros only reads
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


class Computer:
    def running_s(self) -> float:
        """Return the time since it started. Unlike `time.monotonic`, this goes on in sleep."""
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        if sys.platform == "darwin":
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        return time.monotonic()

    def booted(self) -> float:
        """Return when it started, by its clock. Setting that moves this; sleep does not."""
        return time.time() - self.running_s()

    def is_checked(self) -> bool:
        """Tell whether a time server vouches for the clock."""
        if not _LIBC:
            return True
        return 0 <= _LIBC.adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) < _UNSYNCHRONIZED

    def boot_id(self) -> str | None:
        with contextlib.suppress(OSError):
            return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return None
