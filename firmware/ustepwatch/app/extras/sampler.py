"""Read ADC pins in a timer's interrupt, and reduce them in machine code. It needs the emitter.

The interrupt only writes the ring and `written`, and allocates nothing, so it also runs during a
collection. No sum overflows 32 bits: each adds at most 4,096 numbers under 2**16.
"""

from array import array
from time import ticks_add, ticks_diff, ticks_us

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    import micropython

    ptr16 = Any
    ptr32 = Any

# Places in `sums`.
_STRIDE = const(0)
_LOW_HALVES = const(1)
_HIGH_HALVES = const(2)


@micropython.viper
def _add_up(sums: ptr32, ring: ptr16, left: int, at: int) -> int:
    """Return the sum of `left` readings from index `at`, and put their squares in `sums`.

    MicroPython 1.26 and 1.27 overwrite an index that is one of the first three locals, so `at` is
    the fourth. The loop counts down apart from it, and so ends whatever becomes of an index.
    """
    first = ring[at]
    total = low = high = 0
    while left > 0:
        x = ring[at]
        total += x
        x = (x - first) * (x - first)  # which may wrap, but its 32 bits are right
        low += x & 0xFFFF
        high += (x >> 16) & 0xFFFF
        at += sums[_STRIDE]
        left -= 1
    sums[_LOW_HALVES] = low
    sums[_HIGH_HALVES] = high
    return total


class Sampler:
    def __init__(self, reads: "list[Callable[[], int]]", rate_hz: float, block: int) -> None:
        for read in reads:
            read()  # so that a bad pin fails here, where it can be told
        self.rows = block * (2 + int(rate_hz) // block)  # which outlast the longest pause
        self.ring = array("H", bytes(2 * self.rows * len(reads)))
        self.wrap = (1 << 28) // self.rows * self.rows
        self.written = self.missed = 0  # rows modulo `wrap`, and samples that came too late
        self.after_gap = 0  # the first row since a sample was missed
        self._reads, self._rate_hz, self._block = reads, rate_hz, block
        self._period_us = round(1e6 / rate_hz)
        self._sums = array("i", (len(reads), 0, 0))
        self._last: Any = None
        self._timer: Any = None

    def start(self, has_pio: bool) -> None:
        if self._timer is None:
            self._timer = _start_timer(self._rate_hz, self._tick, has_pio)

    def reduce(self, row: int, column: int) -> "tuple[float, float]":
        """Return the mean and variance of the block that starts at a row."""
        sums, block = self._sums, self._block
        at = row % self.rows * sums[_STRIDE] + column
        offset = _add_up(sums, self.ring, block, at) - block * self.ring[at]
        squares = 65536.0 * sums[_HIGH_HALVES] + sums[_LOW_HALVES] - offset / block * offset
        return self.ring[at] + offset / block, max(0, squares) / (block - 1)

    @micropython.native
    def _tick(self, _timer: object) -> None:
        now = ticks_us()
        if self._last is not None:
            periods = (ticks_diff(now, self._last) + self._period_us // 2) // self._period_us
            if not periods:  # calls that waited come all at once, and are not the same signal
                return
            if periods > 1:
                self.missed += periods - 1
                self.after_gap = self.written
        self._last = now
        at = self.written % self.rows * self._sums[_STRIDE]
        for read in self._reads:
            self.ring[at] = read()
            at += 1
        self.written = (self.written + 1) % self.wrap


def check_machine_code() -> None:
    """Sample and reduce known readings, from rail to rail, with two missed before each."""
    readings = [65535, 0, 40000, 25, 0]  # from the right, and the first only tries the pin
    trial = Sampler([lambda: 9, readings.pop], 1, 4)
    for _ in range(4):
        trial._last = ticks_add(ticks_us(), -3000000)
        trial._tick(None)
    mean, variance = trial.reduce(0, 1)
    if not (mean == 26390 and abs(variance / 1.03637e9 - 1) < 1e-5 and trial.missed == 8):
        raise RuntimeError("this MicroPython makes faulty machine code: update, or use --rate 100")


def _start_timer(rate_hz: float, tick: "Callable[[Any], None]", has_pio: bool) -> "Any":
    if not has_pio:
        from machine import Timer

        timer: Any = Timer(0)
        timer.init(freq=rate_hz, callback=tick)
        return timer
    # A Pico's Timer calls back only between bytecodes, so a collection would cost samples.
    import rp2

    def program() -> None:
        irq(rel(0))[31]  # type: ignore[name-defined]  # noqa: F821

    timer = rp2.StateMachine(3, rp2.asm_pio()(program), freq=round(32 * rate_hz))
    timer.irq(tick, hard=True)
    timer.active(1)
    return timer
