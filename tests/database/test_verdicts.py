"""Judging, muting and looking, from the command line."""

import shutil
import time
from pathlib import Path

import pytest

import stepwatch
from copied_flash import start_as_flashed
from helpers import collect, fitted, json_lines, noise, stepped, until, wait_for
from helpers import heard as heard_from
from histories import store_history
from stepwatch.database.events import Event

FIRST = Path(__file__).parent.parent / "releases" / "0.1.0" / "alarms.db"


@pytest.fixture
def tokyo(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        yield
    time.tzset()


def test_people_read_names_units_and_local_time(tokyo):
    head = "alarm", "id", "2020-03-04T18:02:00.000Z", "f526", "tank", -30
    alarm = Event(*head, kind="level", before=412, after=377, board_name="cellar", unit="l")
    assert alarm.sentence() == "cellar: tank fell from 412 to 377 l on Mar 5, 2020 at 03:02"
    assert Event(*head).sentence().startswith("f526: tank moved by -30 on")


def test_a_released_database_takes_a_verdict_and_lists_local_time(cli, tmp_path, tokyo):
    path = shutil.copy(FIRST, tmp_path)
    before = list(stepwatch.stored_events(path))
    alarm = next(event for event in before if event.event == "alarm")
    run = lambda *words, **how: cli(*words, "--database", path, **how)  # noqa: E731
    assert "marked false; =\\x1b" in run("judge", alarm.number, "false", "--note", "=\x1b").out
    assert "marked true; =" in run("judge", alarm.id, "true").out
    local = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(alarm.seconds()))
    assert f"{local}  alarm" in run("alarms").out and local[11:] not in alarm.time
    assert "true,'=\\x1b" in run("alarms", "--format", "csv").out
    assert alarm.time in [
        event["time"] for event in json_lines(run("alarms", "--format", "jsonl").out)
    ]
    assert "no verdict" in run("judge", alarm.number, "unsure", "--note", "").out
    assert list(stepwatch.stored_events(path)) == before
    assert "lists their numbers" in run("judge", "9" * 30, status=2).err
    assert "shorten it" in run("judge", alarm.id, "--note", "x" * 1001, status=2).err
    assert "no readings" in run("judge", alarm.id, "--plot", tmp_path / "a.png", status=2).err


@pytest.mark.slow
def test_status_mute_and_plots(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    profile = fitted(noise(3000), rate_hz=1)
    [alarm] = store_history("stepwatch.db", stepped(noise(5000, 1), (4000, 30)), profile)
    store_history("stepwatch.db", noise(100), board="cd", name="shed", unit="$\\frac$")
    assert "choose from cellar/tank, shed/tank" in cli("mute", "tank", "1h", status=2).err
    cli("mute", "shed", "1h")
    cellar, shed = cli("status").out.splitlines()[1:]
    assert " l " in cellar and "muted" not in cellar and "muted until" in shed
    cli("mute", "shed/tank", "off")
    assert [board.channels["tank"].muted_until for board in stepwatch.status()] == [None, None]
    cli("status", "shed/tank", "--plot", "history.png", "--last", "1y")
    cli("judge", alarm.number, "--plot", "alarm.png")
    assert all(Path(name).stat().st_size > 10_000 for name in ("history.png", "alarm.png"))


def test_a_boards_events_are_named_traced_and_muted(cli, board, flashed_files, tmp_path):
    path, heard = tmp_path / "a.db", tmp_path / "heard"
    labels = {"name": "cellar", "units": {"tank": "l"}}
    start_as_flashed(board, flashed_files, adc={"tank": 26}, above=40_000, rate_hz=50, **labels)
    with stepwatch.Monitor([board.port], path, keep_mb=0) as monitor:
        until(monitor, lambda: stepwatch.status(path))
        time.sleep(1)
        board.set_level(26, 50_000)
        [alarm] = collect(monitor, 1)
        assert (
            alarm.sentence().startswith("cellar: tank rose above its limit") and alarm.unit == "l"
        )
        until(monitor, lambda: next(stepwatch.stored_events(path)).limit == 40_000)
        until(monitor, lambda: stepwatch.stored_trace(path, alarm.number))
    values = stepwatch.stored_trace(path, alarm.id).values()
    assert values[[-20, -1]] == pytest.approx([30_000, 50_000], abs=300)
    stepwatch.mute(path, "tank", 600)
    options = ["--on-alarm", f"touch {heard}", "--port", board.port, "--database", path]
    for waiting, level in enumerate((30_000, 50_000), 1):
        board.set_level(26, level)
        wait_for(lambda waiting=waiting: heard_from(board).waiting >= waiting)
    events = json_lines(cli("monitor", *options, "--duration", "4s").out)
    assert [(e["event"], e["muted"]) for e in events] == [("cleared", True), ("alarm", True)]
    assert not heard.exists()
