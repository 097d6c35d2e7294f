"""`flash --replace`, and the names and pins that `flash` and `board` refuse."""

import json
import shutil
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import stepwatch
from helpers import heard, monitoring, noise, wait_for
from histories import store_board, store_history
from stepwatch import StepwatchError
from stepwatch.boards import setup as setups
from stepwatch.boards.edits import Draft, Edit
from stepwatch.boards.flash_plan import Plan
from stepwatch.database.boards import KnownBoard
from stepwatch.database.events import Event
from stepwatch.database.history import Run, write_run
from stepwatch.database.schema import changing, reading
from stepwatch.database.setups import Snapshot
from stepwatch.database.store import listed_events
from stepwatch.link.clock import iso_time
from stepwatch.link.keys import Keys
from stepwatch.monitoring.journal import Journal
from stepwatch.workflows import board as board_workflow
from stepwatch.workflows import replace

DATABASE = "stepwatch.db"
RELEASED = Path(__file__).parent.parent / "releases" / "0.3.0" / "board" / "_stepwatch"
READINGS = noise(100, 0, 30_000, 40).round()


@pytest.fixture(autouse=True)
def cellar(tmp_path, monkeypatch):
    """The dead board `ab` ran 0.3.0, with a profile, a limit, readings, an alarm and a key."""
    monkeypatch.chdir(tmp_path)
    store_history(DATABASE, READINGS)
    setup = json.loads((RELEASED / "setup.json").read_text())
    setup |= {"name": "cellar", "limits": [["tank", {"below": 20_000}]]}
    [board] = stepwatch.status()
    board._profile, board.problems = setup["profile"], []
    old = Snapshot(board, {}, setups.setup_text(setup), (RELEASED / "profile.json").read_bytes())
    with closing(Journal(DATABASE)) as journal:
        journal.set_notes(old.notes())
        journal.add([Event("alarm", "first", iso_time(time.time()), "ab", "tank", 1.0)])
        journal.add([Event("silent", "death", iso_time(time.time()), "ab")])
    Keys(DATABASE).provide("ab")
    return old


def chosen(name, new):
    return replace.choose_old(DATABASE, replace.boards_called(DATABASE, name), new).board.board


def cut(*_):
    raise KeyboardInterrupt


def test_a_cut_among_the_historys_tables_moves_none_of_them(cellar, monkeypatch):
    monkeypatch.setattr(replace, "write_notes", cut)
    with pytest.raises(KeyboardInterrupt):
        replace.take_over(DATABASE, cellar.board, Snapshot(KnownBoard("cd")), has_wifi=False)
    assert {event.board for event in stepwatch.stored_events()} == {"ab"}
    assert len(stepwatch.read_log(DATABASE, board="ab")[0].readings) == len(READINGS)


def test_a_replacement_that_is_cut_off_ends_as_one_cellar_that_alarms(cli, board, monkeypatch):
    flash = ("flash", "--port", board.port, "--replace", "cellar", "--no-wifi")
    with monkeypatch.context() as patch:
        patch.setattr(board_workflow, "forget_board", cut)
        cli(*flash, status=130)
    assert "--replace ID" in cli("status").err

    with monitoring(["port"], DATABASE) as events:
        assert "taken over from cellar" in cli(*flash).out
        wait_for(lambda: stepwatch.status()[0].is_heard)
        board.set_level(26, 10_000)
        wait_for(lambda: any(event.kind == "limit" for event in events))
        shown = cli("board", "cellar").out
        assert "by a profile" in shown and "below 20,000 l" in shown and "alarm pin 15" in shown
        assert "firmware" not in cli("status").err
        cli("mute", "tank", "1h")
    assert [(one.board, one.name) for one in stepwatch.status()] == [(board._id, "cellar")]
    assert (board._root / "_stepwatch" / "profile.json").read_bytes() == (
        RELEASED / "profile.json"
    ).read_bytes()
    owners = {event.id: event.board for event in stepwatch.stored_events()}
    assert (owners["first"], owners["death"]) == (board._id, "ab")
    with reading(DATABASE) as connection:
        counts = (
            "SELECT count FROM readings JOIN series USING (series) WHERE board = ? AND rate = 1"
        )
        assert connection.execute(counts, (board._id,)).fetchall() == [(len(READINGS),)]
    assert not Keys(DATABASE).get("ab")


def test_flash_and_board_refuse_what_the_page_does(cli, flashed):
    store_board(DATABASE, "cd", "shed")
    before = heard(flashed).setup
    for command in ("flash", "board"):
        for arguments, words in (
            (["--name", " "], "needs some letters"),
            (["--name", "Shed "], "is called Shed already (cd was last heard"),
            (["--adc", "tank=26", "--adc", "air=26"], "tank is on pin 26 already"),
        ):
            assert words in cli(command, "--port", flashed.port, *arguments, status=2).err
    assert heard(flashed).setup == before
    store_board(DATABASE, flashed._id, "attic")
    assert "Board Attic" in cli("board", "--port", flashed.port, "--name", " Attic").out


def test_channels_that_a_release_put_on_one_pin_can_still_be_changed():
    setup = setups.first_setup() | {"adc": {"a": 26, "b": 26}, "alarm_pin": 27}
    draft = Draft.of(setup, b"", ["a", "b"])
    assert draft.edited(Edit(above={"a": 1}), ["a", "b"]).setup["limits"]
    with pytest.raises(StepwatchError, match="the alarm is on pin 27"):
        draft.edited(Edit(adc={"b": "gp27"}), ["a", "b"])


def test_a_new_board_with_readings_of_its_own_gets_one_history(cellar):
    new = store_board(DATABASE, "cd", "cellar")
    with changing(DATABASE) as connection:
        for start, level in ((time.time() - 9000, 5.0), (time.time() + 10, 7.0)):
            write_run(connection, "cd", "tank", Run(start, start + 9, 1, np.full(10, level)))
    assert chosen("cellar", "cd") == "ab"
    replace.take_over(DATABASE, cellar.board, Snapshot(new), has_wifi=False)
    [channel] = stepwatch.read_log(DATABASE)
    assert channel.readings.tolist() == [*READINGS, *[7] * 10]
    with reading(DATABASE) as connection:
        sums = """
            SELECT (SELECT sum(count) FROM hours WHERE series = s.series),
            bytes - (SELECT sum(length(data)) FROM readings WHERE series = s.series)
            FROM series AS s ORDER BY board
        """
        assert connection.execute(sums).fetchall() == [(110, 0), (10, 0)]


def test_only_a_dead_board_is_replaced_and_never_by_one_in_use(tmp_path):
    store_board(DATABASE, "cd", "shed")
    shutil.copytree(RELEASED.parents[1] / "hosted", "hosted")
    store_board(DATABASE, "ef", "topics", "hosted/topics")
    assert chosen("cellar", "new") == chosen("ab", "new") == chosen("cellar", "ab") == "ab"
    for name, new, words in (
        ("attic", "new", "no board 'attic' to replace: choose from cellar, shed"),
        ("cellar", "cd", "that port is shed"),
        ("topics", "new", "runs on this computer"),
    ):
        with pytest.raises(StepwatchError, match=words):
            chosen(name, new)
    with closing(Journal(DATABASE)), pytest.raises(StepwatchError, match="still hears shed"):
        chosen("shed", "new")


@pytest.mark.parametrize(
    ("changes", "files", "words"),
    [
        ({"sensor": True}, {}, "add --sensor FILE"),
        ({"wifi": True}, {}, "add --wifi FILE"),
        ({}, {}, "add --wifi FILE"),  # 0.3.0 left only its key to tell that by
        ({"wifi": False}, {"profile_file": b""}, "add --profile FILE"),
        ({}, {"setup_file": b""}, "never told its setup"),
    ],
)
def test_what_no_database_holds_is_asked_for(cellar, changes, files, words):
    cellar.setup_file = setups.setup_text(json.loads(cellar.setup_file) | changes)
    vars(cellar).update(files)
    with pytest.raises(StepwatchError, match=words):
        replace.inherit(Plan({}, {}, None, [], None), cellar, Keys(DATABASE))


def test_a_board_that_never_told_its_setup_passes_on_what_is_known(cellar):
    cellar.setup_file, plan = b"", Plan({}, {"tank": 26}, None, [], None, has_wifi=False)
    replace.inherit(plan, cellar, Keys(DATABASE))
    assert (plan.inherited["name"], plan.inherited["units"]) == ("cellar", {"tank": "l"})
    assert plan.inherited["profile"] == setups.profile_id(*plan.files.values())
    assert "check the limits" in plan.warnings[0]


def test_namesakes_are_told_apart_wherever_one_is_asked_for(cli):
    store_board(DATABASE, "cd", "cellar")
    for command in (["status", "cellar"], ["mute", "tank", "1h"], ["board", "cellar", "--forget"]):
        said = cli(*command, status=2).err
        assert "ab was last heard" in said and "on /dev/other" in said
    with pytest.raises(StepwatchError, match=r"id of one board.*cd was last heard"):
        chosen("cellar", "new")
    assert "cellar (cd)  tank" in cli("status").out
    assert "cellar (ab): tank" in cli("alarms").out
    with reading(DATABASE) as connection:  # as the page lists them, and as programs get them
        assert {event.board_name for event in listed_events(connection, "1")} == {"cellar (ab)"}
    assert {event.board_name for event in stepwatch.stored_events(DATABASE)} == {"cellar"}
    cli("mute", "cellar (cd)/tank", "1h")
    assert "cellar (ab) is forgotten" in cli("board", "ab", "--forget").out
    assert "(" not in cli("status").out
