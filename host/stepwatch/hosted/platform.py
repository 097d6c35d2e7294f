"""The platform that the firmware gets here, made of what Python has on every system."""

import faulthandler
import os
import secrets
import threading
import time
from types import ModuleType
from typing import NoReturn

from stepwatch.hosted.sensor_program import NO_HARDWARE
from stepwatch.link.frames import MOST_SENSORS
from ustepwatch.app import cpython
from ustepwatch.app.platform import Platform

RESET_STATUS = 75  # with which the process asks to be started again
OWN_FAULT_STATUS = 70  # with which it ends, when no sensor file is to blame
_LAST_WORDS_S = 2  # for saving, once the monitor has gone
_CHUNK = 4096
_BOOT_ID_BYTES = 4


class MonitorGone(BaseException):
    """It ends the application's loop."""


class HostedPlatform(Platform):
    """Its cable is standard input and output. Windows cannot poll a pipe, so a thread waits."""

    channel_counts = 0, MOST_SENSORS
    part_bytes = 4096

    def __init__(self, board_id: str, sensor: ModuleType) -> None:
        self.board_id, self.boot_id = board_id, secrets.token_hex(_BOOT_ID_BYTES)
        self.read_ticks = cpython.ticks_ms
        self._sensor = sensor
        self._has_ended = False
        self._received = bytearray()
        self._arrival = threading.Condition()
        threading.Thread(target=self._listen, daemon=True).start()

    def wait(self, ms: int) -> None:
        with self._arrival:
            self._arrival.wait_for(lambda: self._received or self._has_ended, ms / 1000)
        if self._has_ended:
            raise MonitorGone

    def read_byte(self) -> bytes:
        with self._arrival:
            byte = bytes(self._received[:1])
            del self._received[:1]
            return byte

    def is_writable(self) -> bool:
        return True

    def write(self, data: bytes) -> None:
        os.write(1, data)

    def reset(self) -> NoReturn:
        os._exit(RESET_STATUS)

    def sensor_file(self, folder: str) -> ModuleType:
        return self._sensor

    def analogue_source(self, pin: int | str) -> NoReturn:
        raise OSError(NO_HARDWARE)

    def output_pin(self, pin: int | str) -> NoReturn:
        raise OSError(NO_HARDWARE)

    def _listen(self) -> None:
        while not self._has_ended:
            data = os.read(0, _CHUNK)
            with self._arrival:
                self._received += data
                self._has_ended = not data
                self._arrival.notify()
        time.sleep(_LAST_WORDS_S)
        os._exit(0)


class Watchdog:
    """Prints where the process hangs, and ends it."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._due = 0.0
        self.feed()

    def feed(self) -> None:
        if time.monotonic() >= self._due:  # since each feed starts a thread
            self._due = time.monotonic() + self._timeout_s / 10
            faulthandler.dump_traceback_later(self._timeout_s, exit=True)
