"""Each of the manual's recipes, on made-up readings."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from helpers import json_lines, noise, stepped, write_csv
from lives import freezer, water_meter
from machines import pump
from sites import DAY, PERIOD_S, panels, probes

PAGE = (Path(__file__).parent.parent / "docs" / "recipes.md").read_text()
COMMANDS = dict(re.findall(r"^## (.*?)\n.*?^stepwatch (calibrate .*?)\n", PAGE, re.M | re.S))


def failing_freezer():
    log = freezer(4, 1) + 20 * np.clip((np.arange(4 * 1440) - 3000) / 1500, 0, 1)
    return 60, freezer(3), log, [("stay", 3200, 150), ("limit", 3500, 120)]


def washer():
    watts = np.repeat([0, 180, 0, 180, 0, 180, 0], [100, 90, 4, 90, 4, 90, 100])
    return (
        10,
        np.zeros(500),
        watts * noise(len(watts), 0, 1, 0.04),
        [("limit", 101, 0), ("cleared", 384, 0)],
    )


def fermentation():
    gravity = 1.06 - 6e-5 * np.minimum(np.arange(1400), 900) + noise(1400, sigma=3e-4)
    return 900, gravity[:600], gravity[600:1050], [("slope", 301, 40)]


def leak():
    return 60, water_meter(4000), water_meter(3000, 1, leak_from=2000), [("counter", 2001, 60)]


def daily_job():
    def watts(ran, seed):
        is_running = np.outer(ran, np.arange(144) // 6 == 9).ravel()  # from 9:00 to 10:00
        return 750 * is_running + noise(len(is_running), seed, 2, 0.3)

    missed = [("limit", 205, 0), ("cleared", 490, 0), ("limit", 637, 0)]
    return 600, watts([1] * 4, 0), watts([1, 1, 0, 1, 1, 0], 1), missed


def tank():
    log = stepped(noise(4000, 1, 150, 1), (1000, -25), (1500, -8), (2000, -30), (3000, 200))
    expected = [("level", 1001, 2), ("limit", 2001, 0), ("level", 2001, 2), ("cleared", 3004, 0)]
    return 1, noise(2000, 0, 150, 1), log, expected


def worn_pump():
    wear = np.interp(np.arange(10 * 144), [1000, 1440], [0, 0.7])
    return 600, pump(14), pump(10, 2, 45 + wear)[:1350], [("running", 1175, 175)]


def vibration():
    shaking = np.sin(np.arange(6000) * 0.9) * np.repeat([0.2, 0.5, 0.2], 2000)
    quiet = 1 + 0.2 * np.sin(np.arange(6000) * 0.9) + noise(6000, 0, 0, 0.02)
    return (
        0.01,
        quiet,
        1 + shaking + noise(6000, 1, 0, 0.02),
        [("spread", 2001, 16), ("spread", 4001, 16)],
    )


def load_cell():
    since = np.maximum(0, np.arange(3000) - 1000)
    log = noise(3000, 1, 0, 2) + 120 * (1 - np.exp(-since / 4) * np.cos(since))
    log[2000:2005] += 300  # a knock
    log[2500] = 8388607
    return 0.1, noise(2000, 0, 0, 2), log, [("level", 1002, 3)]


def geiger():
    counts = np.random.default_rng(0).poisson(np.repeat([0.3, 1.5, 0.3], [13_000, 500, 500]))
    return 1, counts[:10_000], counts[10_000:], [("level", 3001, 30)]


def two_probes():
    log = probes(8, 1)
    log["b"] += 0.4 * np.clip(np.arange(8 * DAY) / DAY - 4, 0, 1)
    return PERIOD_S, probes(14, 0), log, [("against", 4.5 * DAY, DAY / 2)]


def solar_panels():
    log = panels(8, 2)
    log["pv3"][4 * DAY :] *= 0.8
    return PERIOD_S, panels(14, 0), log, [("against", 4.25 * DAY, DAY / 4)]


CASES = {
    "Freezer": failing_freezer,
    "Washing machine": washer,
    "Fermentation": fermentation,
    "Water leak": leak,
    "A daily job that must run": daily_job,
    "Tank": tank,
    "Two probes": two_probes,
    "Solar panels": solar_panels,
    "A pump that wears": worn_pump,
    "Vibration": vibration,
    "Load cell": load_cell,
    "Geiger counter": geiger,
}


@pytest.mark.slow
@pytest.mark.parametrize("recipe", COMMANDS | CASES)
def test_a_recipe_finds_what_it_says_on_the_host_and_in_the_firmware(
    cli, tmp_path, monkeypatch, recipe
):
    monkeypatch.chdir(tmp_path)
    period_s, quiet, log, expected = CASES[recipe]()
    for name, readings in (("quiet.csv", quiet), ("log.csv", log)):
        columns = readings if isinstance(readings, dict) else {"sensor": readings}
        rows = np.arange(max(map(len, columns.values())))
        times = np.datetime64("2025-01-01T00:00:00.000") + round(1000 * period_s) * rows
        write_csv(tmp_path / name, time=times, **columns)
    is_lone = len(columns) == 1  # `check` leaves comparisons out, and their pictures have a test
    cli(*shlex.split(COMMANDS[recipe]), *["--report", "report.html"] * is_lone)
    replay = ["log.csv", "--profile", "profile.json"]
    found = json_lines(
        cli("detect", *replay, "--format", "jsonl", *["--plot", "log.png"] * is_lone).out
    )
    told = [(f["kind"], f["change_row"]) if "shift" in f else (f["event"], f["row"]) for f in found]
    assert told == [(kind, pytest.approx(row, abs=slack)) for kind, row, slack in expected]
    assert not is_lone or "agree" in cli("check", *replay).out
