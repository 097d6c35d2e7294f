"""One monitor on 200 calibrated topics of a local Mosquitto. Needs Linux."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

import stepwatch
from local_broker import LocalBroker
from stepwatch.errors import StepwatchError
from stepwatch.units import DAY_S

SENSORS = 200
MINUTES = 3
REPORT_S = 10
_READ_S = 60
_HISTORY_DAYS = 14
_NOISE = 0.1
_NAMES = [f"room{number}" for number in range(SENSORS)]
_USER_TICKS, _SYSTEM_TICKS, _RESIDENT_PAGES = 11, 12, 21  # in /proc/PID/stat, after the name


class Sensors:
    def __init__(self, port: int) -> None:
        self._rng = np.random.default_rng(1)
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.connect("127.0.0.1", port)
        self._client.loop_start()

    def report(self, seconds: int) -> None:
        for _ in range(seconds // REPORT_S):
            for name in _NAMES:
                self._client.publish(f"house/{name}", f"{self._rng.normal(20, _NOISE):.2f}")
                time.sleep(REPORT_S / SENSORS)


def _usage(monitor: int) -> tuple[float, float]:
    """Return the CPU seconds and resident megabytes of a process and its children."""
    tasks = Path(f"/proc/{monitor}/task").glob("*/children")
    children = [pid for task in tasks for pid in task.read_text().split()]
    ticks = pages = 0
    for pid in (monitor, *children):
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        ticks += int(fields[_USER_TICKS]) + int(fields[_SYSTEM_TICKS])
        pages += int(fields[_RESIDENT_PAGES])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def _states(database: Path) -> list[str]:
    try:
        return [
            one.state for board in stepwatch.status(database) for one in board.channels.values()
        ]
    except StepwatchError:  # it is not there yet
        return []


def _write_profile(path: Path) -> None:
    history = np.random.default_rng(0).normal(20, _NOISE, _HISTORY_DAYS * DAY_S // _READ_S)
    profile = stepwatch.calibrate(history, rate_hz=1 / _READ_S)
    stepwatch.save_profile(path, [replace(profile, name=name) for name in _NAMES])


def main() -> None:
    print(f"\nOne monitor, {SENSORS} calibrated topics, each reporting every {REPORT_S} seconds")
    with TemporaryDirectory() as scratch, (broker := LocalBroker(Path(scratch))).running():
        database, profile = Path(scratch, "house.db"), Path(scratch, "profile.json")
        _write_profile(profile)
        program, place = [sys.executable, "-m", "stepwatch"], ["--database", str(database)]
        options = ["--mqtt", broker.url, *(f"--topic=house/{name}" for name in _NAMES)]
        sensors = Sensors(broker.port)
        with subprocess.Popen([*program, "monitor", *place, *options]) as monitor:
            try:
                while len(_states(database)) < SENSORS:
                    sensors.report(REPORT_S)
                change = [*program, "board", *place, "--profile", str(profile)]
                subprocess.run(change, check=True, stdout=subprocess.DEVNULL)
                sensors.report(_READ_S)
                (before_s, _), began = _usage(monitor.pid), time.monotonic()
                sensors.report(60 * MINUTES)
                after_s, megabytes = _usage(monitor.pid)
                share = (after_s - before_s) / (time.monotonic() - began)
                watching = _states(database).count("watching")
            finally:
                monitor.terminate()
    print(f"{watching} watching: {share:.1%} of one core and {megabytes:.0f} MB, in two processes")
