"""The command line takes what people type, and says what it understood."""

import argparse
import re
import shlex

import numpy as np
import pytest

import stepwatch
from helpers import fitted, noise, stepped, write_csv
from histories import store_history
from stepwatch.calibration.target import per_period
from stepwatch.cli import build_parser
from stepwatch.cli.first_help import FIRST_HELP
from stepwatch.units import parse_duration

MONTH_S = 365.25 * 86400 / 12
[COMMANDS] = [
    a.choices for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction)
]


def parsed(line):
    return vars(build_parser().parse_args(shlex.split(line)))


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    path = tmp_path_factory.mktemp("typing") / "stepwatch.db"
    store_history(path, stepped(noise(2000), (1000, 30)), fitted(noise(999)))
    return path


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        ("record a.csv --duration 5 min", {"duration": 300, "log": "a.csv"}),
        ("record --duration 2 hours a.csv", {"duration": 7200, "log": "a.csv"}),
        ("record --duration=1 hour a.csv", {"duration": 3600}),
        ("detect --hold temp=5 min a.csv", {"hold_s": [("temp", 300)], "log": "a.csv"}),
        ("board --hold 5 min", {"hold": [("", 300)], "board": None}),
        ("mute cellar/tank 5 min", {"name": "cellar/tank", "time": "5 min"}),
        ("calibrate a.csv --false-alarms once a month", {"false_alarms": "once a month"}),
        ("calibrate --false-alarms 3 times every 2 weeks a.csv", {"log": "a.csv"}),
        ("calibrate a.csv --false-alarms 1 / month --hold 1 h", {"hold_s": [("", 3600)]}),
        ("calibrate a.csv --false-alarms 1/30 days", {"false_alarms": "1/30 days"}),
        ("judge 1 True", {"verdict": "true"}),
        ("judge 1 yes", {"verdict": "true"}),
        ("judge 1 NO", {"verdict": "false"}),
        # What always parsed still means what it did.
        ("status --last 3600 h --plot h.png", {"last_s": 3600, "name": "h"}),
        ("detect --hold 5 day", {"hold_s": [("", 5)], "log": "day"}),
        ("mute 5 h", {"name": "5", "time": "h"}),
    ],
)
def test_words_need_no_quotes(line, wanted):
    assert wanted.items() <= parsed(line).items()


@pytest.mark.parametrize("line", ["flash --adc 26 min", "mute tank 5 furlongs", "judge 1 maybe"])
def test_nonsense_is_still_refused(cli, line):
    assert "error" in cli(*line.split(), status=2).err


@pytest.mark.parametrize(
    ("text", "words", "seconds"),
    [
        ("once a month", "1 false alarm per month", MONTH_S),
        ("One per Month", "1 false alarm per month", MONTH_S),
        ("monthly", "1 false alarm per month", MONTH_S),
        ("1/mo", "1 false alarm per month", MONTH_S),
        ("twice a day", "2 false alarms per day", 43200),
        ("once an hour", "1 false alarm per hour", 3600),
        ("1 in 30d", "1 false alarm per 30 days", 30 * 86400),
        ("0.5/week", "0.5 false alarms per week", 14 * 86400),
        ("1/M", "1 false alarm per minute", 60),
    ],
)
def test_a_rate_is_said_back_in_words_that_read_back(text, words, seconds):
    target = per_period(text, 10)
    assert (target.words, target.arl) == (words, pytest.approx(10 * seconds))
    assert per_period(re.sub(" false alarms? per ", "/", words), 10) == target


@pytest.mark.parametrize("text", ["", "0", "a", "one", "5 x", "-5s", "1e999", "min 5"])
def test_what_is_no_duration_is_refused(text):
    with pytest.raises(stepwatch.StepwatchError, match="write it like"):
        parse_duration(text)


def test_a_mute_is_said_back(cli, database):
    [name] = stepwatch.status(database)[0].channels
    slip = cli("mute", name, 5, "--database", database)
    assert "for 5 seconds" in slip.out and "5min" in slip.err
    meant = cli("mute", name, 5, "min", "--database", database)
    assert "for 5 minutes" in meant.out and not meant.err
    assert "not muted" in cli("mute", name, "OFF", "--database", database).out


def test_a_verdict_may_be_yes(cli, database):
    cli("judge", 1, "Yes", "--database", database)
    assert next(iter(stepwatch.stored_events(database))).verdict == "true"


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ("--false-alarms 1/M", "1 minute. For months, write month"),
        ("--false-alarms=1/m", "1 minute. For months"),
        ("--false-alarms 1/30", "30 seconds"),
        ("--hold a=5", "5 seconds. Add a unit"),
        ("--hold 2M", "write 2month"),
        ("--hold 5 min --false-alarms 1/min", None),
        ("--hold 5m --min-step 5", None),
    ],
)
def test_a_likely_slip_gets_a_warning(capsys, options, warning):
    parsed(f"detect log.csv {options}")
    told = capsys.readouterr().err
    assert (warning in told and told.count("warning") == 1) if warning else not told


def test_the_warning_comes_with_the_result(cli, tmp_path):
    times = np.arange(600).astype("datetime64[s]")
    log = write_csv(tmp_path / "log.csv", time=times, a=noise(600))
    told = cli("detect", log, "--false-alarms", "1/M").err
    assert "For months" in told and "1 false alarm per minute" in told


@pytest.mark.parametrize("name", COMMANDS)
def test_the_short_help_has_an_example_and_the_long_one_every_option(cli, name):
    short, long = cli(name, "--help").out, cli(name, "--help-all").out
    flags = set(COMMANDS[name]._option_string_actions)
    assert set(FIRST_HELP[name].options.split()) <= flags & set(re.findall(r"--[\w-]+", short))
    assert flags <= set(re.findall(r"--?[\w-]+", long))
    assert not {"--seed", "--threshold", "--alpha", "--decimal"} & set(short.split())
    assert "--help-all" in short and len(short.splitlines()) <= 50
    assert parsed(re.search(r"example: stepwatch (.*)", short)[1])
