"""Comparisons on MicroPython, on a hosted board, and in a monitor's words, plots and history."""

import json
import time
from base64 import b64encode
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

import stepwatch
from helpers import of_kind, on_micropython, stepped, until
from sites import DAY, PERIOD_S, channels_of, fitted_site, probes, site_events
from stepwatch.boards import bundle
from stepwatch.boards import setup as setups
from stepwatch.boards.edits import Draft, Edit
from stepwatch.boards.linker import linked_program
from stepwatch.companions.history import expected_history
from stepwatch.database.boards import KnownBoard, KnownChannel
from stepwatch.database.events import Event, board_event
from stepwatch.database.history import Run, write_run
from stepwatch.database.schema import reading
from stepwatch.link.clock import iso_time
from stepwatch.link.frames import FrameParser, checksum
from stepwatch.monitoring.journal import Journal
from stepwatch.profile import profile_text

PINS = {"a": 26, "b": 27, "c": 28}
PROGRAM = """
import json, os, sys
sys.path[0] = {folder!r}
os.chdir({folder!r})
{fake_board}
log = json.load(open("log.json"))
class Machine:
    Pin = int
    def unique_id(self): return b"a"
    class ADC:
        def __init__(self, pin): self.pin = pin
        def read_u16(self): return log[self.pin - 26][{first} + clock.elapsed // 1000] + 0
sys.modules["machine"] = Machine()
from ustepwatch import flashed_app
app = flashed_app()
"""


def site(days, seed):
    return probes(days, seed, PINS, day=600)


@pytest.fixture(scope="module")
def profiles():
    return fitted_site(channels_of(site(7, 0), 1), "auto", false_alarms=100)


@pytest.fixture
def boot(micropython, tmp_path):
    """Flash these profiles, and watch the log from its `first` row on. Return the frames."""

    def run(profiles, log, first=0, then="", pins=PINS):
        setup = setups.first_setup() | {"adc": pins, "save": True}
        files = {"_stepwatch/profile.json": setups.use_profile(setup, profiles)}
        files["_stepwatch/setup.json"] = setups.setup_text(setup)
        rows = [[x if x == x else None for x in values.tolist()] for values in log.values()]
        files["log.json"] = json.dumps(rows).encode()
        for name, code in bundle.firmware_files(6, 0, setup["stages"]).items():
            files[f"ustepwatch/{name}"] = code
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(content)
        fake_board = (Path(__file__).parents[1] / "support" / "fake_board.py").read_text()
        fake_board = linked_program(fake_board)
        source = PROGRAM.format(folder=str(tmp_path), fake_board=fake_board, first=first)
        source += linked_program(f"cable = Cable(app)\n{then}") + "\n"
        source += f"run(app, {1000 * (len(log['a']) - first - 1)} - clock.elapsed)\n"
        source += "print(list(sys.modules))"
        output = on_micropython(micropython, source)
        return FrameParser().feed(output.encode()), output.splitlines()[-1]

    return run


def told(frames):
    events = of_kind(frames, "alarm", "paused", "resumed")
    return [
        (f.kind, f.fields["channel"], f.fields.get("kind"), round(f.number("at"))) for f in events
    ]


@pytest.mark.slow
def test_a_board_tells_what_the_host_does_and_the_monitor_has_words_for_it(boot, profiles):
    log = site(2, 1)
    log["b"] = stepped(log["b"], (300, -0.3))
    log["c"][500:600] = np.nan
    log["a"] = stepped(log["a"], (900, 0.4))
    frames, _ = boot(profiles, log)
    events = site_events(channels_of(log, 1), profiles)
    expected = [
        (e.event, e.channel, e.kind, pytest.approx(e.row, abs=12))
        for e in events
        if e.event not in ("fault", "recovered")
    ]
    assert told(frames) == expected and sum(bool(e.channels) for e in events) == 6
    first, paused, _, resumed, *_ = (
        replace(board_event(frame, float), board_name="shed", unit="°C")
        for frame in of_kind(frames, "alarm", "paused", "resumed")
        if "channels" in frame.fields
    )
    assert first.after - first.before == pytest.approx(-0.3, abs=0.1)
    assert first.headline().startswith("shed: b is 0.")
    assert "°C under what a and c suggest" in first.sentence()
    assert "shed: a is watched alone: its comparison with b and c has paused" in paused.sentence()
    assert "shed: a is compared with b and c again" in resumed.sentence()


@pytest.mark.slow
def test_a_power_cut_raises_nothing_and_a_step_after_it_is_told(boot, profiles):
    log = site(2, 1)
    log["c"] = stepped(log["c"], (1000, 0.4))
    before, _ = boot(profiles, {name: values[:300] for name, values in log.items()})
    after, _ = boot(profiles, log, 700)
    assert told(before + after) == [("alarm", "c", "against", pytest.approx(303, abs=4))]


@pytest.mark.slow
def test_a_companion_that_is_removed_over_the_link_pauses_them(boot, profiles):
    setup = setups.first_setup() | {"adc": PINS, "save": True}
    text = setups.use_profile(setup, profiles)
    new = Draft.of(setup, text, list(PINS)).edited(Edit(remove=["c"]), list(PINS))
    files = {"setup": setups.setup_text(new.setup), "profile": new.profile_file}
    lines = [
        f"{at} 0 put file={name} bytes={b64encode(content[at : at + 120]).decode()}"
        for name, content in files.items()
        for at in range(0, len(content), 120)
    ]
    sums = " ".join(f"{name}={checksum(content)}" for name, content in files.items())
    lines.append(f"999999 0 try from={checksum(setups.setup_text(setup))} {sums}")
    then = f"""
from binascii import crc32
run(app, 100_000)
for words in {lines}:
    line = ("#SW1 - %s %s" % (app._board.link.port.boot, words)).encode()
    cable.incoming += line + (" *%08x\\n" % crc32(line)).encode()
    while cable.incoming:
        app.poll()
"""
    frames, _ = boot(profiles, site(1, 1), then=then)
    assert [event[:2] for event in told(frames)] == [("paused", "a"), ("paused", "b")]


@pytest.mark.slow
def test_a_board_with_no_comparison_loads_none_of_it(boot, profiles):
    _, modules = boot([replace(one, against=None) for one in profiles], site(0.1, 1))
    assert "_calibrated" in modules and "compar" not in modules


@pytest.mark.slow
def test_a_hosted_board_compares(profiles, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    log = site(0.5, 1)
    log["b"] = stepped(log["b"], (120, 0.5))
    lists = {name: values.tolist() for name, values in log.items()}
    source = f"LOG = {lists}\nimport os\nAT = dict.fromkeys(LOG, 0)\n"
    source += "def read(n):\n    AT[n] += os.path.exists(GO)\n    return LOG[n][AT[n] % 300]\n"
    source += f"GO = {str(tmp_path / 'go')!r}\nCHANNELS = {{n: lambda n=n: read(n) for n in LOG}}"
    (tmp_path / "shed.py").write_text(source)
    with stepwatch.Monitor(sensors=["shed.py"], rate_hz=50) as monitor:
        until(monitor, lambda: len(monitor._readers[0].status.channels) == 3)
    stepwatch.save_profile("p.json", [replace(one, rate_hz=50) for one in profiles])
    assert "Compared with" in cli("board", "--profile", "p.json").out
    (tmp_path / "go").touch()
    with stepwatch.Monitor(sensors=["shed.py"]) as monitor:
        alarm = next(event for event in monitor if event.event == "alarm")
    assert (alarm.channel, alarm.channels, alarm.kind) == ("b", "a, c", "against")


def store(path, log, profiles):
    """Leave a database as a monitor would have, and return its alarms."""
    start = time.time() - len(log["a"]) * PERIOD_S
    known = KnownBoard("ab", "shed", "port", 1 / PERIOD_S, iso_time(time.time()), True)
    with closing(Journal(path)) as journal:
        with journal.store.connection as connection:
            for name, values in log.items():
                known.channels[name] = KnownChannel("°C", "watching", "", 0, _has_scale=True)
                for at in range(0, len(values), 2):
                    ends = start + PERIOD_S * at, start + PERIOD_S * (at + 1)
                    write_run(connection, "ab", name, Run(*ends, 1 / PERIOD_S, values[at : at + 2]))
        for one in site_events(channels_of(log), profiles):
            at = iso_time(start + PERIOD_S * (one.row - 1))
            change = iso_time(start + PERIOD_S * (one.change_row - 2))
            fields = {name: vars(one)[name] for name in ("kind", "before", "after", "channels")}
            head = "alarm", f"ab-{one.row}", at, "ab", one.channel, one.shift
            journal.add([Event(*head, change_time=change, **fields)])
        known._profile = "hash"
        journal.set_note("profile ab", ["hash", profile_text(profiles)])
        journal.set_note("about ab", asdict(known))
    return list(stepwatch.stored_events(path))


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    path, log = tmp_path_factory.mktemp("history") / "s.db", probes(12, 1)
    log["b"] = stepped(log["b"], (9 * DAY, 0.5), (11 * DAY, -1.5))
    alarms = store(path, log, fitted_site(channels_of(probes(14, 0)), "b=a"))
    return path, alarms, log


def test_a_stored_alarms_plot_shows_what_was_expected(history, tmp_path):
    path, [alarm, _], log = history
    with reading(path) as connection:
        at = alarm.seconds()
        _, expected = expected_history(connection, alarm, at + 19.5 * PERIOD_S, at + 30 * PERIOD_S)
    first = int(alarm.id.partition("-")[2]) + 19
    assert log["b"][first:][: len(expected)] - expected == pytest.approx(0.5, abs=0.15)
    stepwatch.save_alarm_plot(tmp_path / "alarm.svg", path, alarm.number)
    assert "expected" in (tmp_path / "alarm.svg").read_text()


@pytest.mark.slow
def test_recalibrating_keeps_the_companions_and_heeds_verdicts(history, cli, tmp_path):
    path, alarms, _ = history
    for alarm, verdict in zip(alarms, ("false", "true"), strict=True):
        cli("judge", alarm.number, verdict, "--database", path)

    def again(*options):
        shown = cli("calibrate", path, "-o", tmp_path / "p.json", *options).out
        return shown, {one.name: one.against for one in stepwatch.load_profile(tmp_path / "p.json")}

    shown, against = again()
    assert "kept 1 of 1 true" in shown and "dropped 1 of 1 false alarm" in shown
    assert against["b"]["companions"] == ["a"] and against["b"]["settings"]["min_step"] > 0.5
    shown, against = again("--column", "b")
    assert "kept 1 of 1 true" in shown and all(against.values())
