"""Store what a release makes, so that the tests hold every later one to it.

Run it once for each release, with that release installed. It needs Mosquitto, and a computer
or a TZ variable that is on UTC.

Usage: python tools/pin_release.py tests/releases/VERSION
"""

import argparse
import inspect
import json
import logging
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from paho.mqtt.publish import single

import stepwatch
import ustepwatch
from benchmarks.router import free_port, give_radio
from local_broker import LocalBroker
from stepwatch.cli import build_parser

_ROWS = 6000
_QUIET_ROWS = 1500
SAVED_ROW = 3000
_PROFILES = {
    "default": [],
    "eager": ["--arl", "300", "--missing", "85"],
    "exact": ["--detector", "exact", "--min-step", "2", "--direction", "up"],
    "windowed": ["--detector", "windowed", "--window", "90", "--arl", "2000"],
    "compared": ["--against", "white=coarse"],
}


def interface() -> dict[str, list[str]]:
    """Return the parameters of each public name, and the options of each command."""
    found = {}
    for package in (stepwatch, ustepwatch):
        for name in sorted(set(package._MODULES) - {"StepwatchError"}):
            public = getattr(package, name)
            signature = inspect.signature(public.__init__ if inspect.isclass(public) else public)
            found[f"{package.__name__}.{name}"] = [
                f"{'*' * (p.kind is p.KEYWORD_ONLY)}{p.name}{'=' * (p.default is not p.empty)}"
                for p in signature.parameters.values()
            ]
    for action in build_parser()._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, parser in action.choices.items():
                found[name] = sorted(parser._option_string_actions)
    return found


def _run(*arguments: object) -> str:
    command = [sys.executable, "-m", "stepwatch", *map(str, arguments)]
    return subprocess.check_output(command, text=True)


def _write_log(path: Path, rows: int) -> None:
    """Three kinds of sensor: quiet at first, then with steps, ramps, spikes, gaps and freezes."""
    rng = np.random.default_rng(1)
    at = np.arange(_ROWS)
    channels = {
        "white": rng.normal(20, 1, _ROWS),
        "smooth": 20 + 8 * np.sin(at / 40) + rng.normal(0, 0.2, _ROWS).cumsum(),
        "coarse": rng.normal(20, 0.3, _ROWS),
    }
    for readings in channels.values():
        for start in rng.integers(_QUIET_ROWS, _ROWS, 24):
            readings += rng.normal(0, 6) * np.clip((at - start) / rng.choice([1, 1, 9, 90]), 0, 1)
        readings[rng.integers(0, _ROWS, 30)] += 40
        for start in rng.integers(_QUIET_ROWS, _ROWS, 8):
            readings[start : start + rng.integers(1, 60)] = rng.choice([np.nan, 85, 0])
    channels["coarse"] = channels["coarse"].round()
    times = np.datetime64("2025-03-14T10:00:00") + 60 * at + 9000 * (at > 4000)
    lines = [",".join(["time", *channels])]
    for row in range(rows):
        cells = (f"{readings[row]:.2f}".replace("nan", "") for readings in channels.values())
        lines.append(",".join([str(times[row]), *cells]))
    path.write_text("\n".join(lines) + "\n")


def _pin_profiles(folder: Path, scratch: Path) -> None:
    _write_log(scratch / "quiet.csv", _QUIET_ROWS)
    _write_log(folder / "log.csv", _ROWS)
    for name, options in _PROFILES.items():
        profile = folder / f"{name}.profile.json"
        _run("calibrate", scratch / "quiet.csv", "-o", profile, *options)
        found = _run("detect", folder / "log.csv", "--profile", profile, "--format", "jsonl")
        (folder / f"{name}.alarms.jsonl").write_text(found)
        detector = ustepwatch.Calibrated.from_profile(str(profile), "smooth")
        for reading in stepwatch.read_log(folder / "log.csv", ["smooth"])[0].readings[:SAVED_ROW]:
            detector.update(float(reading))
        (folder / f"{name}.state").write_bytes(ustepwatch.save(detector))


def _pin_board(folder: Path, scratch: Path) -> None:
    def watch(monitor: Any, event: str) -> None:
        next(found for found in monitor if found.event == event)

    with stepwatch.SimulatedBoard(scratch) as board:
        # Any faster, and its files would hold machine code for this computer.
        stepwatch.flash(board.port, adc={"tank": 26}, rate_hz=10, alarm_pin=15, units={"": "l"})
        stepwatch.record(folder / "recording.csv", board.port, duration_s=30)
        _run("calibrate", folder / "recording.csv", "-o", scratch / "profile.json")
        stepwatch.flash(board.port, profile=scratch / "profile.json")
        with stepwatch.Monitor([board.port], scratch / "alarms.db", silence_s=2) as monitor:
            for level in (31_000, 30_000):
                time.sleep(3)
                board.set_level(26, level)
                watch(monitor, "alarm")
            watch(monitor, "settled")
            board.reset()
            watch(monitor, "reset")
            board.unplug()
            watch(monitor, "silent")
    shutil.copytree(scratch / "flash", folder / "board")
    stepwatch.judge(scratch / "alarms.db", 1, True, "refilled")
    [history] = stepwatch.read_log(scratch / "alarms.db")
    np.savetxt(folder / "history.txt", history.readings, "%g")
    for form in ("jsonl", "csv"):
        events = _run("alarms", "--database", scratch / "alarms.db", "--format", form)
        (folder / f"events.{form}").write_text(events)
    shutil.copy(scratch / "alarms.db", folder)
    _run("backup", folder / "backup.zip", "--database", scratch / "alarms.db")


def _pin_wifi(folder: Path, scratch: Path) -> None:
    """The made-up network's settings, and a key that guards nothing."""
    database, address = scratch / "wifi.db", f"127.0.0.1:{free_port()}"
    with (
        stepwatch.SimulatedBoard(scratch) as board,
        stepwatch.Monitor([], database, listen=address),
    ):
        stepwatch.flash(board.port, wifi=give_radio(board), to=address, database=database)
    shutil.copy(scratch / "flash" / "_stepwatch" / "wifi.json", folder)
    shutil.copy(scratch / "wifi.db.keys" / board._id, folder / "wifi.key")
    shutil.copytree(
        scratch / "flash", folder / "wifi-board", ignore=shutil.ignore_patterns("air", "network.py")
    )


def _is_watching(board: Any) -> bool:
    return any(channel.state == "watching" for channel in board.channels.values())


def _pin_topics(folder: Path, scratch: Path) -> None:
    broker, database = LocalBroker(scratch), scratch / "topics.db"
    logging.getLogger("paho").setLevel(logging.CRITICAL)  # it logs its own leaving as an error
    rng = np.random.default_rng(1)
    with (
        broker.running(),
        stepwatch.Monitor([], database, mqtt=broker.url, topics=["tank"], rate_hz=50) as monitor,
    ):
        while not any(map(_is_watching, stepwatch.status(database))):
            single("tank", rng.normal(400, 1), hostname="127.0.0.1", port=broker.port)
            monitor.poll(0.01)
    ignored = shutil.ignore_patterns("*.lock")
    shutil.copytree(scratch / "topics.db.boards", folder / "hosted", ignore=ignored)


def main(folder: Path) -> None:
    folder.mkdir(parents=True)
    lines = [f"{json.dumps(name)}: {json.dumps(words)}" for name, words in interface().items()]
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    with TemporaryDirectory() as scratch:
        _pin_profiles(folder, Path(scratch))
        _pin_board(folder, Path(scratch))
        _pin_wifi(folder, Path(scratch))
        _pin_topics(folder, Path(scratch))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
