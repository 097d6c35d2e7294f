"""The manual's examples run, and its reference pages are whole."""

import argparse
import inspect
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import stepwatch
import ustepwatch
from helpers import firmware_alarms, fitted, noise, on_micropython, stepped, write_csv
from histories import store_history
from lives import cold, rise
from sites import probes, write_log
from stepwatch.cli import build_parser
from ustepwatch.setup.checks import checked

ROOT = Path(__file__).parent.parent
PAGES = {path: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def page(name):
    return PAGES[ROOT / "docs" / f"{name}.md"]


def blocks(language):
    fence = re.compile(rf"```{language}\n(.*?)```", re.DOTALL)
    return [block for text in PAGES.values() for block in fence.findall(text)]


def commands():
    joined = (block.replace("\\\n", "") for block in blocks("sh"))
    lines = [line for block in joined for line in re.split(r"\n| && ", block)]
    lines += re.findall(
        r"ExecStart=\S*(stepwatch .*)", (ROOT / "docs/stepwatch.service").read_text()
    )
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("stepwatch ")]


@pytest.mark.slow
def test_commands_parse_and_those_that_need_no_board_run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = np.arange(2000).astype("datetime64[s]")
    write_csv(tmp_path / "quiet.csv", time=times, temp=noise(2000, 0, 21, 0.05))
    write_csv(tmp_path / "log.csv", time=times, temp=stepped(noise(2000, 1, 21, 0.05), (900, 1)))
    write_log(tmp_path / "rooms.csv", probes(4, 0))
    steps = [(1000 * n, 30 * (-1) ** n) for n in range(1, 14)]
    store_history("stepwatch.db", stepped(noise(14_000), *steps), fitted(noise(999)))
    for arguments in commands():
        build_parser().parse_args(arguments)
        is_recipe = shlex.join(arguments) in page("recipes")  # which have tests of their own
        needs_board = {"flash", "record", "monitor", "board", "--apply", "--web"} & set(arguments)
        if not (needs_board or is_recipe):
            assert cli(*arguments).out
    assert len(commands()) > 15


@pytest.mark.slow
@pytest.mark.parametrize("source", blocks("python"), ids=lambda source: source.split("\n")[0])
def test_python_examples_run_where_they_are_meant_to(request, tmp_path, source):
    if "CHANNELS" in source:
        (tmp_path / "sensor.py").write_text(source)
        flashed = stepwatch.flash(
            request.getfixturevalue("board").port, sensor=tmp_path / "sensor.py"
        )
        assert flashed.channels == {"volts": "uncalibrated"}
    elif "flashed_app" in source:
        board = request.getfixturevalue("board")
        (board._root / "main.py").write_text(source)
        assert stepwatch.flash(board.port, adc={"a": 26}).board
        assert (board._root / "main.py").read_text() == source
    elif "ustepwatch" in source:
        assert re.search(r"\d", on_micropython(request.getfixturevalue("micropython"), source))
    else:
        if "SimulatedBoard" in source:
            request.getfixturevalue("board")  # for its skip
        output = subprocess.check_output([sys.executable, "-c", source], cwd=tmp_path, timeout=100)
        assert bool(output) == ("print" in source)


def test_the_readmes_freezer_is_flashed_and_tells_a_thaw_before_the_food_is_lost(cli, board):
    arguments = next(words for words in commands() if words[0] == "flash")
    (board._root / "onewire.py").write_text("OneWire = id")
    driver = "class DS18X20:\n    def __init__(self, bus): pass\n    def scan(self): return []\n"
    (board._root / "ds18x20.py").write_text(driver)
    located = [ROOT / word if word.endswith(".py") else word for word in arguments]
    assert "no probe answers on pin 22" in cli(*located, "--port", board.port).err
    assert "above -12 °C for 1.5 hours" in cli("board", "--port", board.port).out

    rate_hz = build_parser().parse_args(arguments).rate_hz
    detector, hour = ustepwatch.SelfCalibrating(rate_hz=rate_hz), round(3600 * rate_hz)
    readings = (16 * cold(5, 1 / rate_hz)).round() / 16
    firmware_alarms(detector, readings[:hour])
    assert not detector.learning and len(firmware_alarms(detector, readings[hour:])) <= 4
    thaw = readings[-1] + (16 * 39 * rise(4 * hour, 0, 12 * hour)).round() / 16
    assert [shift > 0 for _, _, shift in firmware_alarms(detector, thaw)] == [True]


def test_the_core_page_pastes_what_plan_prints_and_quotes_its_examples_output(cli, capsys):
    [plan] = [words for words in commands() if words[0] == "plan"]
    printed = cli(*plan).out
    assert re.search(r"Dyadic\(.*\)", printed)[0] in page("core")
    assert re.search(r"found after about \d+ readings", printed)[0] in page("core")
    exec(next(source for source in blocks("python") if source in page("core")), {})
    assert f"It prints `{capsys.readouterr().out.strip()}`" in page("core")


def test_the_examples_of_a_profile_and_a_recording_are_read(tmp_path):
    [profile], [recording] = blocks("json"), blocks("csv")
    (tmp_path / "profile.json").write_text(profile)
    (tmp_path / "quiet.csv").write_text(recording)
    [channel] = stepwatch.read_log(tmp_path / "quiet.csv")
    assert (channel.name, channel.readings.tolist()) == ("temp", [21.4, 21.42])
    detector = stepwatch.load_profile(tmp_path / "profile.json")[0].detector()
    assert detector.process([21.4] * 99 + [22] * 9)[0].change == 99


def test_every_option_name_and_setting_is_documented():
    [choices] = [
        a.choices for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction)
    ]
    options = {flag for parser in choices.values() for flag in parser._option_string_actions}
    assert options - {"-h"} == set(re.findall(r"`(--?[a-z][a-z-]*)", page("commands")))
    documented = set(re.findall(r"\w+", page("python")))
    for package, names in ((stepwatch, stepwatch.__all__), (ustepwatch, ustepwatch._MODULES)):
        for name in set(names) - {"StepwatchError"}:
            public = getattr(package, name)
            signature = inspect.signature(public.__init__ if inspect.isclass(public) else public)
            assert {name, *signature.parameters} - {"self", "_rivals", "_shares"} <= documented
    source = (ROOT / "firmware/ustepwatch/setup/settings.py").read_text()
    explained = re.findall(r'"(\w+)": .*  # ', source) + re.findall(r"`(\w+)`", page("formats"))
    assert set(checked({"noise": [1]})) <= set(explained)


def test_the_manual_stays_short_and_keeps_the_methods_terms_to_their_page():
    assert sum(len(text.split()) for text in PAGES.values()) <= 15_000
    for path, text in PAGES.items():
        if path.stem != "method":
            terms = r"\b(?:table of the day|sight|rungs?|ladder|hindsight)\b"
            assert not re.findall(terms, " ".join(text.lower().split())), path


def test_every_link_leads_somewhere():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            linked = (path.parent / (target or path.name)).resolve()
            assert linked.exists(), (path, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[linked].lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
