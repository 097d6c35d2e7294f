"""All that the application needs of what it runs on. A hosted board passes in its own."""

import os
import select
import sys

from .._wire import MOST_CHANNELS, hex_of
from .clock import sleep_ms, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_WATCHDOG_MS = 8000


class Platform:
    """A MicroPython board, whose cable is its standard input and output."""

    tick_ms = 0  # by which `poll` may oversleep. setup/boards.py fills it in
    channel_counts = 1, MOST_CHANNELS  # the least and the most
    part_bytes = 128  # of a file, in a line
    setup_class: "Any" = None  # in place of the usual ones
    board_class: "Any" = None

    def __init__(self) -> None:
        try:
            from machine import unique_id

            self.board_id = hex_of(unique_id())
        except ImportError:
            self.board_id = "0"
        self.boot_id = hex_of(os.urandom(4)) if hasattr(os, "urandom") else "%x" % ticks_ms()
        self.read_ticks: Callable[[], Any] = ticks_ms
        self._input = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)  # unbuffered on CPython
        self._output = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)
        self._poll_works = self._has_ended = False

    def is_writable(self) -> bool:
        if self._writable.poll(0):
            self._poll_works = True  # older ports never call their output writable
            return True
        return not self._poll_works

    def write(self, data: bytes) -> None:
        self._output.write(data)

    def read_byte(self) -> "bytes | None":
        """Return the host's next byte, if there is one."""
        if not self._readable.poll(0):
            return None
        byte = self._input.read(1)  # a longer read would block
        self._has_ended |= not byte
        return byte

    def wait(self, ms: int) -> None:
        """Sleep for this long at most, and little longer than until the host speaks."""
        if ms > self.tick_ms and not self._has_ended:  # ended input always polls as readable
            self._readable.poll(ms - self.tick_ms)
        elif ms:
            sleep_ms(ms)

    def reset(self) -> None:
        __import__("machine").reset()

    def sensor_file(self, folder: str) -> "Any":
        """Return the module that sets CHANNELS."""
        return __import__(folder + ".sensor").sensor

    def analogue_source(self, pin: "int | str") -> "Callable[[], float]":
        from machine import ADC, Pin

        try:
            adc: Any = ADC(Pin(pin))
        except TypeError:  # an ESP8266's takes a number
            adc = ADC(pin)
        if hasattr(adc, "ATTN_11DB"):  # an ESP32 otherwise measures only up to about 1 V
            adc.atten(adc.ATTN_11DB)
        return adc.read_u16

    def output_pin(self, pin: "int | str") -> "Any":
        from machine import Pin

        return Pin(pin, Pin.OUT, value=0)

    def start_watchdog(self) -> "Any":
        from machine import WDT

        try:
            return WDT(timeout=_WATCHDOG_MS)
        except (TypeError, ValueError):  # an ESP8266 chooses its own
            return WDT()
