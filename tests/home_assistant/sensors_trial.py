"""Forty sensors of a real Home Assistant. `tools/dev.py home-assistant` runs it, in ten minutes.

STEPWATCH_RECORDINGS names a folder of logs for their history, with a freezer.csv. Without it they
are simulated.
"""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import count, islice
from pathlib import Path

import numpy as np
import pytest

import stepwatch
from fake_home_assistant import CELSIUS, KEPT_S, changes, hourly
from helpers import free_port, wait_for
from lives import cold, room
from stepwatch.link.clock import iso_time

PYTHON = os.environ["STEPWATCH_HOME_ASSISTANT"]
SENSORS, TIMEOUT_S = 40, 900
HISTORY_S, AHEAD_S = 45 * 86400, 3600


def recordings():
    """Yield a name, readings and their period. A long one serves again, less its last weeks."""
    if not (folder := os.environ.get("STEPWATCH_RECORDINGS")):
        yield "freezer", cold(14), 60
        yield from ((f"room_{seed}", room(45, seed, day=144).round(2), 600) for seed in count())
    logs = [(p.stem, c) for p in sorted(Path(folder).glob("*.csv")) for c in stepwatch.read_log(p)]
    for again in count():
        for stem, channel in logs:
            readings, period_s = channel.with_gaps(), round(1 / channel.rate_hz)
            readings = readings[: max(0, len(readings) - again * 21 * 86400 // period_s)]
            name = stem if stem == "freezer" else f"{stem}_{channel.name}_{again}"
            if len(readings) * period_s > KEPT_S:
                yield name, readings[-HISTORY_S // period_s :], period_s


def sensor(name, readings, period_s, now):
    times = now + AHEAD_S - period_s * np.arange(len(readings), 0, -1)
    is_kept = times > now - KEPT_S
    return {
        "id": f"sensor.{name}",
        "attributes": CELSIUS | {"friendly_name": name.replace("_", " ").capitalize()},
        "rows": changes(times[is_kept], readings[is_kept]),
        "hours": hourly(times[times < now - 7200], readings[times < now - 7200]),
    }


class Phone(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.messages.append(f"{message['title']} | {message['message']}")
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


class Home:
    def __init__(self, folder):
        self.folder, self.port, self.database = folder, free_port(), folder / "house.db"
        self.assistant = self.monitor = None
        self.phone = HTTPServer(("127.0.0.1", 0), Phone)
        self.phone.messages = []
        threading.Thread(target=self.phone.serve_forever, daemon=True).start()
        (folder / "phone").write_text(f"json://127.0.0.1:{self.phone.server_port}")
        sensors = [sensor(*one, time.time()) for one in islice(recordings(), SENSORS)]
        sensors.append(sensors[0] | {"id": "sensor.link", "category": "diagnostic", "hours": []})
        self.ids = [one["id"] for one in sensors]
        (folder / "sensors.json").write_text(json.dumps(sensors))

    def start_assistant(self):
        command = PYTHON, "-I", Path(__file__).with_name("serve_sensors.py"), self.folder
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.assistant = subprocess.Popen([*command, str(self.port)], text=True, **pipes)
        assert self.assistant.stdout.readline() == "ready\n"

    def command(self, token="token"):
        options = ["--home-assistant", f"http://127.0.0.1:{self.port}", "--notify", "phone"]
        options += ["--home-assistant-token", token, "--database", self.database]
        return [sys.executable, "-m", "stepwatch", "monitor", *options]

    def start_monitor(self):
        self.started = iso_time(time.time())
        self.monitor = subprocess.Popen(self.command(), cwd=self.folder)

    def order(self, entity, state, **more):
        print(json.dumps({"id": entity, "state": state, **more}), file=self.assistant.stdin)
        self.assistant.stdin.flush()

    def channels(self):
        time.sleep(1)
        boards = stepwatch.status(self.database) if self.database.exists() else []
        is_fresh = boards and boards[0].is_heard and boards[0].time > self.started
        return boards[0].channels if is_fresh else {}

    def await_watching(self):
        def watched():
            channels = self.channels().values()
            return sum(one.state == "watching" and one.value is not None for one in channels)

        wait_for(lambda: watched() == SENSORS, TIMEOUT_S)

    def await_message(self, words):
        """Nothing else may have come."""
        began = time.monotonic()
        wait_for(lambda: self.phone.messages, TIMEOUT_S)
        message = self.phone.messages.pop(0)
        print(f"The phone, after {time.monotonic() - began:.0f} s: {message}", flush=True)
        assert words in message


def stop(process, how=signal.SIGTERM):
    if process:
        process.send_signal(how)
        process.wait()


@pytest.fixture
def home(tmp_path):
    home = Home(tmp_path)
    yield home
    stop(home.monitor)
    stop(home.assistant)
    home.phone.shutdown()


def test_one_command_watches_forty_sensors_through_restarts_and_tells_a_thaw(home):
    home.start_assistant()
    (home.folder / "wrong").write_text("not.its.token")
    refused = subprocess.run(home.command("wrong"), cwd=home.folder, capture_output=True, text=True)
    assert refused.returncode and "refused the token" in refused.stderr

    began = time.monotonic()
    home.start_monitor()
    home.await_watching()
    print(f"{SENSORS} sensors watched after {time.monotonic() - began:.0f} s", flush=True)

    for how in (signal.SIGTERM, signal.SIGKILL):
        stop(home.assistant, how)
        home.await_message("not watched, since Home Assistant")
        home.start_assistant()
        home.await_message("watched again")
        home.await_watching()
    stop(home.monitor)
    home.start_monitor()
    home.await_watching()

    gone, renamed = home.ids[SENSORS - 2 : SENSORS]
    level = str(home.channels()[renamed.removeprefix("sensor.")].value)
    home.order(renamed, level, new_id="sensor.den", name="Den")
    home.order("binary_sensor.leak", "off", attributes={"device_class": "moisture"})
    home.order(gone, "unavailable")
    home.await_message("is dead")
    channels = home.channels()
    assert channels[renamed.removeprefix("sensor.")].title == "Den" and "den" not in channels
    assert channels["leak"].state == "learning"

    for degrees in range(-16, 21, 4):  # far quicker than a real one, which takes hours
        home.order("sensor.freezer", str(degrees))
        time.sleep(15)
    home.await_message("reezer")
    alarms = [event for event in stepwatch.stored_events(home.database) if event.event == "alarm"]
    assert {(alarm.channel, alarm.shift > 0) for alarm in alarms} == {("freezer", True)}
