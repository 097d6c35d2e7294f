"""Two options add up, or are refused by name. Neither silently removes the other."""

from itertools import combinations

import numpy as np
import pytest

from helpers import fitted, noise, write_csv
from stepwatch import StepwatchError
from stepwatch.channel import Channel
from stepwatch.cli import build_parser
from stepwatch.cli.options import LIFE, WISHES, flag, given, lives_of
from stepwatch.companions.asking import asked_for
from stepwatch.detectors.recipe import Recipe
from stepwatch.workflows.compare import compare
from ustepwatch.setup.profiles import class_for

PARSER = build_parser()
FAR = 1e7
KINDS = ("level", "spread", "counter", "angle", "slope", "running", "none")
WATCHES = {kind: f"--watch {kind}" for kind in KINDS} | {"leak": "--watch counter"}
OPTIONS = WATCHES | {
    "above": f"--above {FAR:.0f}",
    "below": f"--below {-FAR:.0f}",
    "hold": "--hold 96s",
    "min-step": "--min-step 12",
    "direction": "--direction up",
    "fixed-scale": "--fixed-scale",
    "detector": "--detector windowed",
    "block": "--block 4s",
    "missing": "--missing 9999",
    "against": "--against a=b",
}
REFUSED = {
    "none": {*WATCHES, "min-step", "direction", "detector", "block", "against"},
    "counter": {*WATCHES, "block", "against"},
    "leak": {*WATCHES, "block", "against"},
    "angle": {*WATCHES, "block", "against"},
    "slope": {"block", "against"},
    "running": {"block", "against"},
    "spread": {"against"},
    "block": {"above", "below", "missing", "against"},
}
# What each option writes into the settings of every detector of steps.
MARKS = {"fixed-scale": ("fixed_scale", True), "detector": ("detector", "windowed")}
# A trial each: the change, how long it lasts, and the option that rules it out.
TRIALS = [(20, 200, None), (-20, 200, "direction"), (20, 40, "hold"), (7, 200, "min-step")]
CALM = 400


def readings(watch, changes, seed=0):
    """Return readings in which what is watched moves by `changes`, in noise of about 1."""
    x, rows = changes + noise(len(changes), seed), np.arange(len(changes))
    return {
        "spread": (30 + x) * (-1) ** rows,
        "counter": (30 + x).cumsum(),
        "leak": (changes + (30 + x) * (rows % 50 < 5)).cumsum(),
        "slope": (30 + x).cumsum(),
        "angle": x % 360,
        "running": (60 + x) * (rows % 25 < 20),
    }.get(watch, x)


def calibrated(pair, watch):
    """Return the settings of each detector that the command would make."""
    words = " ".join(OPTIONS[one] for one in pair).split()
    words += OPTIONS["above"].split() * ("none" in pair)
    options = PARSER.parse_args(["calibrate", "quiet.csv", *words])
    quiet = readings(watch, np.zeros(600))
    channels = [Channel("a", quiet, 1), Channel("b", quiet + noise(600, 2, 0, 0.1), 1)]
    shared = given(options, (*WISHES, "missing", "block_s")) | {"arl": 1e5}
    keywords = {name: shared | life for name, life in lives_of(channels, options).items()}
    profile = fitted(channels[0], **keywords["a"])
    compared = compare(channels, asked_for(options.against or (), "ab"), keywords)["a"].against
    return [profile.settings, *profile.also], compared


def tells(settings, values):
    """Tell whether it raises an alarm for what begins after the calm."""
    alarms = Recipe.for_settings(settings).mirror().process(values)
    return any(abs(alarm.change - CALM) < 20 for alarm in alarms)


def trial(watch, size, length):
    return readings(watch, np.repeat([0.0, size, 0.0], [CALM, length, 100]), seed=1)


def check_steps(settings, watch, pair):
    for size, length, unless in TRIALS:
        assert tells(settings, trial(watch, size, length)) == (unless not in pair), (size, length)
    assert all(settings[name] == value for one, (name, value) in MARKS.items() if one in pair)
    assert "block" not in pair or settings["block"] == 4


def check_limit(settings, pair):
    beyond = 2 * settings.get("above", settings.get("below"))
    for length, is_told in ((200, True), (40, "hold" not in pair)):
        assert tells(settings, np.repeat([0, beyond], [CALM, length])) == is_told


def check_comparison(settings, pair):
    assert all(settings[name] == value for one, (name, value) in MARKS.items() if one in pair)
    assert bool(settings.get("hold_readings")) == ("hold" in pair)
    assert bool(settings["min_step"]) == ("min-step" in pair)
    assert (settings["direction"] == "up") == ("direction" in pair)


def test_the_table_has_every_option():
    assert {flag(name) for name in LIFE} <= {words.split()[0] for words in OPTIONS.values()}


PAIRS = [pair for pair in combinations(OPTIONS, 2) if pair != ("counter", "leak")]


@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_a_pair_adds_up_or_is_refused(pair):
    watches = [one for one in pair if one in WATCHES] or ["level"]
    shaped_for = "running" if "running" in watches else watches[0]
    if any(other in REFUSED.get(one, ()) for one, other in (pair, pair[::-1])):
        with pytest.raises(StepwatchError, match="|".join(OPTIONS[x].split()[0] for x in pair)):
            calibrated(pair, shaped_for)
        return
    every, compared = calibrated(pair, shaped_for)
    steps = {one.get("watch", "level"): one for one in every if class_for(one) == "Calibrated"}
    if watches == ["leak"]:
        [leak] = [one for one in every if "rest_readings" in one]
        assert tells(leak, trial("leak", 1, 200))
        assert ("counter" in steps) == bool({"min-step", "detector"} & set(pair))
    elif watches != ["none"]:
        assert list(steps) == watches
        check_steps(steps[shaped_for], shaped_for, pair)
    for side in {"above", "below"} & set(pair):
        [limit] = [one for one in every if one.get(side)]
        check_limit(limit, pair)
    assert "missing" not in pair or all(one["missing"] == [9999] for one in every)
    if "against" in pair:
        check_comparison(compared["settings"], pair)


@pytest.mark.parametrize("command", ["calibrate", "detect"])
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--direction up --direction down", "--direction is given twice for a"),
        ("--min-step b=1 --min-step b=2", "--min-step is given twice for b"),
        ("--hold 1s --hold 1min", "--hold is given twice"),
        ("--against a=b --against a=auto", "--against is given both b and auto"),
        ("--watch b=none --above 9 --min-step b=1", "--min-step is for steps"),
    ],
)
def test_the_commands_refuse_what_they_would_drop(cli, tmp_path, command, words, cause):
    log = write_csv(tmp_path / "log.csv", a=noise(99), b=noise(99, 1))
    assert cause in cli(command, log, *words.split(), status=2).err


def test_an_option_for_all_channels_passes_over_one_with_limits_alone(cli, tmp_path):
    log = write_csv(tmp_path / "log.csv", a=noise(99), b=noise(99, 1))
    cli("detect", log, "--watch", "b=none", "--above", 9, "--min-step", 5)
