"""A flashed board's life in a given heap, on a clock that leaps from one reading to the next.

Each start needs a fresh MicroPython. The file `change` holds the commands for a new setup.
"""

import gc
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TICKS = 1 << 30  # at which a board's wrap
_SETTLING = 30  # readings after a change, by when its trial is over
_BALLAST = 4096  # bytes at a time


def _start_on_trial() -> "Any":
    """As after a flash, but a failure is raised, and not told to a host."""
    trial = __import__("ustepwatch.setup_trial").setup_trial.Trial()
    trial.is_open = True
    return __import__("ustepwatch.setup_start").setup_start.build_app("_stepwatch", None, trial)


class Life:
    def __init__(self, free_bytes: int) -> None:
        self.ballast = []
        gc.collect()
        while gc.mem_free() > free_bytes + 2 * _BALLAST:
            self.ballast.append(bytearray(_BALLAST))
            gc.collect()
        self.ballast.append(bytearray(max(gc.mem_free() - free_bytes, 0)))
        gc.collect()
        self.empty, self.alarms, self.incoming = gc.mem_alloc(), 0, b""

    def start(self, is_first: bool) -> None:
        from ustepwatch import flashed_app

        self.app: Any = _start_on_trial() if is_first else flashed_app()
        self.app.on_alarm = self.count_alarm
        self.running = self.app._board
        self.now = self.running.clock.ticks
        self.running.clock.read_ticks = lambda: self.now
        self.running.platform.is_writable = bool  # never, since printing takes most of the time
        self.running.platform.read_byte = self.next_byte

    def count_alarm(self, *_: object) -> None:
        self.alarms += 1

    def next_byte(self) -> bytes:
        byte, self.incoming = self.incoming[:1], self.incoming[1:]
        return byte

    def say(self, words: str) -> None:
        line = ("#SW1 - %s %s" % (self.running.link.port.boot, words)).encode()
        self.incoming = line + (" *%08x\n" % crc32(line)).encode()
        while self.incoming:
            self.app.poll()

    def live(self, readings: int) -> None:
        for _ in range(readings):
            while not self.app.poll():
                pass
            self.now = (self.now + round(1000 / self.running.rate_hz)) % _TICKS
            if self.running.saver and self.running.saver.is_behind:
                raise MemoryError

    def change(self) -> None:
        before = self.running.setup_server.setup_id
        with open("change") as file:
            while line := file.readline():
                self.say(line.rstrip())
        if self.running.setup_server.setup_id == before:
            raise MemoryError
        self.live(_SETTLING)


def main(free_bytes: int, readings: int, is_first: bool, is_changed: bool) -> None:
    """Print how far it got. If it lived, add its alarms, and what it held before any change."""
    life, doing = Life(free_bytes), "trying" if is_first else "starting"
    try:
        life.start(is_first)
        resumed, doing = life.running.channels[0].watches[0].resumed_t, "running"
        life.live(readings)
        life.say("0 0 hello")
        life.live(1)
        gc.collect()
        held, doing = gc.mem_alloc() - life.empty, "changing"
        if is_changed:
            life.change()
        print("\nlife lived", life.alarms, resumed, held)
    except MemoryError:
        life.ballast = []
        print("\nlife", doing)
