"""The manual's automation in a real Home Assistant. `tools/dev.py home-assistant` runs it.

STEPWATCH_SEEDS, such as "7 8", chooses the mixes of stops.
"""

import json
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import pytest

import stepwatch
from helpers import STAIRCASE, free_port, start_alarms, wait_for
from mosquitto import AUTOMATION, PAGE, SavingMosquitto
from stepwatch.boards.linker import linked_program

PYTHON = os.environ["STEPWATCH_HOME_ASSISTANT"]
SEEDS = [int(seed) for seed in os.environ.get("STEPWATCH_SEEDS", "1 2 3").split()]
STOPS = 12
TIMEOUT_S = 240


class Program:
    def __init__(self, output, *command):
        self.output, self.command, self.process = output, list(map(str, command)), None

    def start(self):
        with self.output.open("a") as output, self.output.with_suffix(".log").open("a") as log:
            self.process = subprocess.Popen(self.command, stdout=output, stderr=log)

    def stop(self, how=signal.SIGTERM):
        if self.process:
            self.process.send_signal(how)
            self.process.wait()


class House:
    def __init__(self, folder, board):
        self.board, self.database = board, folder / "alarms.db"
        self.broker = SavingMosquitto(folder)
        (folder / "automation.yaml").write_text(AUTOMATION)
        serve = Path(__file__).with_name("serve.py"), folder, self.broker.port, free_port()
        self.assistant = Program(folder / "seen.jsonl", PYTHON, "-I", *serve)
        options = "--port", board.port, "--database", self.database, "--mqtt", self.broker.url
        self.monitor = Program(
            folder / "printed.jsonl", sys.executable, "-m", "stepwatch", "monitor", *options
        )
        self.parts = {"broker": self.broker, "monitor": self.monitor, "assistant": self.assistant}

    def seen(self):
        return [json.loads(line) for line in self.assistant.output.read_text().split("\n")[:-1]]

    def state(self, ending):
        states = [one["state"] for one in self.seen() if one.get("entity", "").endswith(ending)]
        return states[-1] if states else None

    def stored(self):
        return [event for event in stepwatch.stored_events(self.database) if event.event == "alarm"]

    def fired(self):
        return Counter(one["told"] for one in self.seen() if "told" in one)

    def run_board(self, count, rate_hz=400):
        """It raises an alarm at every third reading, and no two alike."""
        main = STAIRCASE.format(count=count, name="level", length=32, paced=True)
        main = linked_program(main.replace("hz=400", f"hz={rate_hz}"))
        (self.board._root / "main.py").write_text(main)
        self.board.reset()

    def raise_alarms(self, count):
        self.run_board(count)
        wait_for(lambda: len(self.stored()) == count)

    def await_every_alarm(self):
        """Return how often each has fired."""
        sentences = [alarm.sentence() for alarm in self.stored()]
        assert len(set(sentences)) == len(sentences) > 0
        wait_for(lambda: time.sleep(0.5) or self.fired().keys() == set(sentences), TIMEOUT_S)
        return self.fired()

    def await_event_entity(self):
        ids = {alarm.id for alarm in self.stored()}
        wait_for(
            lambda: ids <= {o["id"] for o in self.seen() if o.get("entity", "").startswith("event")}
        )


@pytest.fixture
def house(tmp_path, board):
    house = House(tmp_path, board)
    start_alarms(board, 0)
    with ExitStack() as stack:
        for part in house.parts.values():
            stack.callback(part.stop, signal.SIGKILL)
            part.start()
        wait_for(lambda: house.state("_level_state") == "watching", TIMEOUT_S)
        time.sleep(10)  # by when Home Assistant has announced itself
        yield house


def test_it_is_the_release_that_the_manual_names():
    release = subprocess.check_output([PYTHON, "-I", "-m", "homeassistant", "--version"], text=True)
    assert f"Home Assistant {release.strip()} " in PAGE


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["stopped", "killed"])
def test_alarms_raised_while_it_is_down_fire_when_it_returns(house, how):
    house.assistant.stop(how)
    house.raise_alarms(3)
    house.assistant.start()
    house.await_every_alarm()
    house.await_event_entity()


def test_alarms_that_waited_fire_after_the_gateway_reboots(house):
    house.broker.stop()
    house.raise_alarms(3)
    house.monitor.stop()
    house.broker.start()
    house.monitor.start()
    house.await_every_alarm()
    house.await_event_entity()


def test_entities_expire_after_a_power_cut_and_only_then(house):
    def states():
        return {house.state(ending) for ending in ("_level_level", "_level_state", "_problem")}

    lines = len(house.seen())
    time.sleep(70)
    assert "unavailable" not in str(house.seen()[lines:]) and house.state("_problem") == "off"
    house.broker.stop(signal.SIGKILL)
    house.monitor.stop(signal.SIGKILL)
    cut = time.monotonic()
    wait_for(lambda: states() == {"unavailable"})
    house.broker.start()
    wait_for(lambda: house.state("_level_state") == "watching")  # from what the broker saved
    wait_for(lambda: states() == {"unavailable"}, TIMEOUT_S)
    print(f"\nunavailable {time.monotonic() - cut:.0f} s after the cut")
    house.assistant.stop()
    lines = len(house.seen())
    house.assistant.start()
    wait_for(lambda: "_problem" in str(house.seen()[lines:]), TIMEOUT_S)
    time.sleep(10)
    assert "watching" not in str(house.seen()[lines:]) and states() == {"unavailable"}


def test_a_backlog_fires_once_each_and_restarts_repeat_none(house):
    house.assistant.stop()
    house.raise_alarms(30)
    house.assistant.start()
    house.await_every_alarm()
    time.sleep(3)
    fired = house.fired()
    for part in house.parts.values():
        part.stop()
        part.start()
    time.sleep(45)
    assert house.state("_level_state") == "watching"
    assert house.fired() == fired and fired.total() == 30


@pytest.mark.parametrize("seed", SEEDS)
def test_every_stored_alarm_fires_whatever_stops_in_whatever_order(house, seed):
    rng, down, stops = random.Random(seed), set(), Counter()
    house.run_board(999, rate_hz=3)
    while stops.total() < STOPS or down:
        name = rng.choice(sorted(house.parts if stops.total() < STOPS else down))
        if name in down:
            house.parts[name].start()
        else:
            house.parts[name].stop(how := rng.choice([signal.SIGTERM, signal.SIGKILL]))
            stops[f"{name} {how.name}"] += 1
        down ^= {name}
        time.sleep(rng.choice([0, 1, 4, 10, 25]) * rng.uniform(0.5, 1))
    time.sleep(10)
    house.board.unplug()
    time.sleep(2)
    fired = house.await_every_alarm()
    again = sum(count > 1 for count in fired.values())
    print(
        f"\nseed {seed}: {len(house.stored())} stored, {len(fired)} fired, {again} again; {stops}"
    )
    assert len(fired) == len(house.stored()) > STOPS
