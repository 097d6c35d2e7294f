"""The line that `plan` and `calibrate` print keeps their promise, when pasted into a program."""

import re
from functools import cache

import numpy as np
import pytest

import stepwatch
import ustepwatch
from helpers import firmware_alarms, json_lines, noise, stepped, write_csv
from stepwatch.calibration.bare import steady_recipe
from stepwatch.calibration.fit import fit
from stepwatch.channel import Channel

LINE = r"(?:Dyadic|Exact|Windowed)\(.*\)"


def pasted(line, package):
    return eval(line, {name: getattr(package, name) for name in ("Dyadic", "Exact", "Windowed")})


@cache  # since only a window depends on the step
def false_alarms(line):
    return len(pasted(line, stepwatch).process(noise(10**6, 7, 20, 0.05)))


def mean_delay(line, sigma, step, before, after):
    delays = []
    for seed in range(60):
        readings = stepped(noise(before + after, 100 + seed, 20, sigma), (before, step))
        times = [alarm.t for alarm in pasted(line, stepwatch).process(readings)]
        if not seed:  # the mirror is far quicker
            assert [t for t, _, _ in firmware_alarms(pasted(line, ustepwatch), readings)] == times
        delays += [t - before for t in times if t > before][:1]
    assert len(delays) >= 54
    return np.mean(delays)


@pytest.mark.slow
@pytest.mark.parametrize("step", [0.1, 0.02])
def test_plans_lines_keep_the_target_and_the_delay(cli, step):
    printed = cli("plan", "--noise", 0.05, "--step", step, "--arl", 20_000).out
    options = stepwatch.plan(0.05, step, arl=20_000).options
    assert re.findall(LINE, printed) == [option.line for option in options]
    for option in options:
        delay, before = option.delay.readings, 4 * options[-1].window
        if option.detector != "windowed" or option.window < 200:  # a long one is slow to replay
            assert false_alarms(option.line) <= 65
        if step == 0.1 or option.detector == "dyadic":
            found = mean_delay(option.line, 0.05, step, before, round(8 * delay))
            assert 0.7 * delay <= found <= 1.15 * delay


@pytest.mark.slow
@pytest.mark.parametrize("count", [1000, 20_000])
def test_calibrates_line_keeps_the_target_and_the_delay(cli, tmp_path, count):
    log = write_csv(tmp_path / "quiet.csv", x=noise(count, 1, 20, 0.05))
    printed = cli("calibrate", log, "--arl", 20_000, "-o", tmp_path / "p.json").out
    [line] = re.findall(LINE, printed)
    words = " ".join(printed.partition(line)[2].split())
    step, delay = map(float, re.search(r"step of (\S+) is found after about (\d+)", words).groups())
    assert false_alarms(line) <= 65
    assert mean_delay(line, 0.05, step, 1000, 1000) <= 1.2 * delay + 1


UNSTEADY = {
    "too short to tell": noise(500),
    "wander": noise(5000) + noise(5000, 1, sigma=0.05).cumsum(),
    "smooth": np.convolve(noise(5007), np.ones(8), "valid"),
    "spikes": noise(5000) + 9 * (np.arange(5000) % 700 == 350),
    "one small spike": noise(5000) + 6 * (np.arange(5000) == 2),
    "a step": stepped(noise(5000), (2500, 3)),
    "a cycle": noise(5000) + 2 * np.sin(np.arange(5000) / 20),
    "heavy tails": np.random.default_rng(0).standard_t(4, 5000),
}


def recipe_for(readings, **wishes):
    result = fit(Channel("x", readings, 1), 30.44 * 86400, wishes)
    return steady_recipe(result, result.settings)


@pytest.mark.parametrize("name", UNSTEADY)
def test_a_sensor_that_needs_a_stage_gets_no_line(name):
    assert not recipe_for(UNSTEADY[name])


def test_a_wish_that_needs_a_stage_gets_no_line():
    assert recipe_for(noise(2000))
    assert not recipe_for(noise(2000), min_step=5) and not recipe_for(noise(2000), direction="up")
    assert not re.findall(LINE, str(stepwatch.calibrate(noise(2000), rate_hz=1, above=9)._summary))


def test_false_alarms_go_with_sigma_and_give_plans_line(cli, tmp_path):
    log = write_csv(tmp_path / "log.csv", x=stepped(noise(2000), (1500, 2)))
    target = "--sigma", 1, "--false-alarms", "1/month"
    assert "add --rate" in cli("detect", log, *target, status=2).err
    assert "--arl does not go" in cli("detect", log, *target, "--arl", 99, status=2).err
    output = cli("detect", log, *target, "--rate", 1, "--format", "jsonl")
    line = stepwatch.plan(1, 2, rate_hz=1).options[0].line
    [alarm] = json_lines(output.out)
    assert f"{line}, for 1 false alarm per month" in output.err
    assert 1500 < alarm["row"] < 1520
