"""Sensors that write a row when they have moved by some amount, and logs that only look so."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

import stepwatch
from helpers import fitted, json_lines, noise

HOUR, DAY = 3600, 86400
SECONDS = np.arange(0, 3 * DAY, 30)
ROOM = 52 + 1.5 * np.sin(2 * np.pi * SECONDS / DAY)


def text(times, values):
    start = datetime(2025, 1, 6)
    rows = zip(np.asarray(times, dtype=float).tolist(), values, strict=True)
    return "time,rh\n" + "".join(f"{start + timedelta(seconds=s)},{x:.5g}\n" for s, x in rows)


def showers(seed=0):
    since = (SECONDS - 7 * HOUR) % DAY
    wet = 28 * np.minimum(since / 600, np.exp((600 - since) / 3000))
    return ROOM + wet + noise(len(SECONDS), seed, 0, 0.15)


def sent(values, amount, beat=np.inf, share=0, late=20):
    """Return the times and readings of a sensor that is polled a little unevenly."""
    rows = [0]
    for at, value in enumerate(values.tolist()):
        last = values[rows[-1]]
        if abs(value - last) >= amount + share * last or SECONDS[at] - SECONDS[rows[-1]] >= beat:
            rows.append(at)
    return SECONDS[rows] + np.random.default_rng(0).integers(0, late, len(rows)), values[rows]


def events(cli, log, *options):
    return json_lines(cli("detect", log, "--format", "jsonl", *options).out)


@pytest.mark.parametrize(
    ("scale", "amount", "beat", "share"),
    [
        (1, 2, HOUR, 0),
        (1, 2, np.inf, 0),
        (1, 0.5, 600, 0),
        (1, 4, 2 * HOUR, 0),
        (20, 40, HOUR, 0),
        (0.001, 0.001, HOUR, 0),
        (1, 0, HOUR, 0.04),
    ],
)
def test_each_reading_holds_until_the_next(save, scale, amount, beat, share):
    times, values = sent(truth := scale * showers(), amount, beat, share)
    [channel] = stepwatch.read_log(save(text(times, values)))
    assert channel.rate_hz > 1 / 150 and not channel._gaps
    assert len(channel.readings) / channel.rate_hz == pytest.approx(np.ptp(times), 0.03)
    assert channel.readings.mean() == pytest.approx(truth.mean(), abs=2 * scale)
    assert values.mean() > truth.mean() + scale / 2  # which is what even spacing would give


def test_missed_heartbeats_are_a_gap(save):
    times, values = sent(showers(), 2, HOUR)
    is_heard = abs(times - 1.9 * DAY) > 4 * HOUR
    [channel] = stepwatch.read_log(save(text(times[is_heard], values[is_heard])))
    assert [gap / channel.rate_hz / HOUR for gap in channel._gaps.values()] == [
        pytest.approx(9, abs=1)
    ]


@pytest.mark.parametrize("kind", ["noise", "walk", "ramp", "coarse"])
def test_a_sensor_that_is_only_read_unevenly_gets_no_repeats(save, kind):
    waits = np.random.default_rng(0).exponential(60, 300).round() + 1
    values = {
        "noise": noise(300, 0, 20),
        "walk": np.cumsum(noise(300) * np.sqrt(waits)),
        "ramp": np.cumsum(waits) / 100,
        "coarse": noise(300, 0, 20).round(),
    }[kind]
    log = save(text(np.cumsum(waits), values))
    assert len(stepwatch.read_log(log, ["rh"])[0].readings) == 300


@pytest.mark.parametrize("amount", [2, 4])
def test_every_shower_is_told_at_the_profiles_own_rate(cli, save, tmp_path, amount):
    [quiet] = stepwatch.read_log(save(text(*sent(showers(), 2, HOUR))))
    profile = fitted(quiet, min_step=10, direction="up")
    stepwatch.save_profile(path := tmp_path / "p.json", [profile])
    told = cli(
        "detect", save(text(*sent(showers(1), amount, HOUR))), "--profile", path, "--format=jsonl"
    )
    times = [json.loads(line)["time"][:13] for line in told.out.splitlines()]
    assert times == [f"2025-01-0{day}T07" for day in (6, 7, 8)]
    assert "warning" not in told.err


def test_a_profile_of_heartbeats_alone_meets_the_rows_as_written(cli, save, tmp_path):
    [quiet] = stepwatch.read_log(save(text(*sent(ROOM + noise(len(ROOM), 0, 0, 0.15), 2, HOUR))))
    stepwatch.save_profile(path := tmp_path / "p.json", [fitted(quiet)])
    found = events(cli, save(text(*sent(showers(), 2, HOUR))), "--profile", path)
    assert found[0]["time"].startswith("2025-01-06T07")
    assert {event["event"] for event in found} == {"alarm"}


def test_its_ordinary_moves_are_no_steps(cli, save):
    values = ROOM + noise(len(ROOM), 0, 0, 0.15)
    assert events(cli, save(text(*sent(values, 0.5, 1800)))) == []
    [step] = events(cli, save(text(*sent(values + 5 * (SECONDS > 2 * DAY), 0.5, 1800))))
    assert step["time"].startswith("2025-01-08T00")


@pytest.mark.parametrize("is_frozen", [False, True])
def test_only_rows_that_were_written_can_be_stuck(save, is_frozen):
    times, values = sent(showers(), 2, HOUR)
    values[-50:] = values[-50] if is_frozen else values[-50:]
    [channel] = stepwatch.read_log(save(text(times, values)))
    found = stepwatch.detect(channel, stepwatch.Calibrated(noise=[50], stuck_readings=20))
    assert [finding.fault for finding in found] == ["stuck"] * is_frozen


def test_a_total_that_rests_at_night_is_not_stuck(cli, save):
    hours = np.array([hour for hour in range(24 * 30) if 8 < hour % 24 < 17 and hour // 24 != 20])
    total = 1000 + np.cumsum(np.random.default_rng(0).integers(1, 12, len(hours))) / 10
    assert events(cli, save(text(HOUR * hours, total))) == []
