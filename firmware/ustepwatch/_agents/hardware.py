"""The simulated board's `machine` module. It talks to the host's SimulatedBoard over `control`."""

import _thread
import random
import select
import sys
import time
from math import cos, log, pi, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

control = open(int(sys.argv[1]), "r+b")  # noqa: SIM115 (open for the life of the board)
_orders = select.poll()
_orders.register(control, select.POLLIN)
_levels: "dict[int, float]" = {}
_NOISE = 40
_PINS = 30


def tell(message: str) -> None:
    control.write(message.encode() + b"\n")


def unique_id() -> bytes:
    return bytes.fromhex(sys.argv[2])


def reset() -> None:
    tell("reset")
    time.sleep(60)


class Pin:
    IN = 0
    OUT = 1

    def __init__(self, pin: "int | str", mode: int = IN, value: int = 0) -> None:
        if str(pin) != "LED" and not (str(pin).isdigit() and int(pin) < _PINS):
            raise ValueError("invalid pin")
        self.pin = pin
        self._value = value

    def value(self, value: "int | None" = None) -> int:
        if value is not None and value != self._value:
            self._value = value
            tell("pin %s %d" % (self.pin, value))
        return self._value


class ADC:
    CORE_TEMP = 4

    def __init__(self, source: "Pin | int") -> None:
        self._pin = int(source.pin) if isinstance(source, Pin) else source
        if self._pin not in (ADC.CORE_TEMP, 26, 27, 28, 29):
            raise ValueError("Pin doesn't have ADC capabilities")

    def read_u16(self) -> int:
        while _orders.poll(0):
            pin, level = control.readline().split()
            _levels[int(pin)] = float(level)
        noise = sqrt(-2 * log(1 - random.random())) * cos(2 * pi * random.random())
        return max(0, min(65535, round(_levels.get(self._pin, 30000) + _NOISE * noise)))


class Timer:
    def __init__(self, _number: int) -> None:
        pass

    def init(self, freq: float, callback: "Callable[[Timer], None]") -> None:
        _thread.start_new_thread(self._run, (round(1e6 / freq), callback))

    def _run(self, period_us: int, callback: "Callable[[Timer], None]") -> None:
        due: Any = time.ticks_us()
        while True:
            due = time.ticks_add(due, period_us)
            time.sleep_us(max(0, time.ticks_diff(due, time.ticks_us())))
            callback(self)


class WDT:
    def __init__(self, timeout: int) -> None:
        self._timeout_ms = timeout
        self.feed()

    def feed(self) -> None:
        tell("watchdog %d" % self._timeout_ms)
