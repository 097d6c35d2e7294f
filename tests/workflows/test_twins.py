"""Commands on a clone, whose id another board has too, while no monitor runs."""

import pytest

import stepwatch
from helpers import heard
from histories import store_board
from stepwatch.database.boards import KnownBoard, known_as
from stepwatch.database.schema import reading
from stepwatch.database.setups import Snapshot
from stepwatch.database.store import read_notes
from stepwatch.link.keys import Keys
from stepwatch.monitoring.journal import Journal
from stepwatch.workflows import replace

DATABASE = "stepwatch.db"


@pytest.fixture(autouse=True)
def database(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Journal(DATABASE).close()


def notes_of(board):
    with reading(DATABASE) as connection:
        return {name: note for name, note in read_notes(connection).items() if name.endswith(board)}


def names():
    return {one.board: one.name for one in stepwatch.status()}


@pytest.mark.parametrize(
    ("port", "called", "found"),
    [
        ("A", ["shed"], "ab-2"),
        ("C", ["shed", "attic"], "ab-2"),
        ("C", ["", "attic"], "ab"),
        ("C", ["ab-2"], "ab-2"),
        ("B", ["barn"], "ab-2"),
        ("C", [""], "ab-3"),
        ("D", [""], "ab-4"),
        ("E", ["barn"], ""),
    ],
)
def test_a_clone_goes_by_its_name_and_then_by_its_port(port, called, found):
    known = [("ab", "attic", "A"), ("ab-2", "shed", "B"), ("ab-3", "", "C"), ("ab-4", "", "D")]
    boards = [KnownBoard(*fields) for fields in [*known, ("cd", "barn", "E")]]
    assert known_as(boards, "ab", port, called) == found


def test_commands_on_a_clone_leave_what_is_known_of_its_twin(cli, flashed):
    first, second, port = flashed._id, f"{flashed._id}-2", ("--port", flashed.port)
    store_board(DATABASE, first, "attic", "/dev/other")
    before = notes_of(first)
    cli("board", *port)
    assert notes_of(first) == before  # no monitor has heard the two together yet

    store_board(DATABASE, second, "cellar", "/dev/earlier")
    assert "is called attic already" in cli("board", *port, "--name", "attic", status=2).err
    assert "is called attic already" in cli("flash", *port, "--name", "attic", status=2).err
    assert "that port is cellar" in cli("flash", *port, "--replace", "attic", status=2).err
    cli("board", *port, "--name", "shed")
    assert names() == {first: "attic", second: "shed"}
    cli("flash", *port, "--name", "barn")
    assert names() == {first: "attic", second: "barn"} and notes_of(first) == before


def test_a_dead_twin_is_replaced_by_another_clone(cli, flashed):
    first, second = flashed._id, f"{flashed._id}-2"
    store_board(DATABASE, second, "cellar", flashed.port)
    cli("board", "--port", flashed.port)
    store_board(DATABASE, first, "attic", flashed.port)  # which has moved to the dead one's port
    before = notes_of(first)
    (flashed._root / "_stepwatch" / "setup.json").unlink()
    (flashed._root / "main.py").unlink()
    flashed.reset()
    cli("flash", "--port", flashed.port, "--replace", "cellar")
    assert heard(flashed).name == "cellar"
    assert names() == {first: "attic", second: "cellar"} and notes_of(first) == before


@pytest.mark.parametrize(("port", "is_locked_out"), [("wifi:ab", True), ("/dev/other", False)])
def test_replacing_a_twin_says_that_the_other_has_lost_its_key(port, is_locked_out):
    store_board(DATABASE, "ab", "attic", port)
    dead = store_board(DATABASE, "ab-2", "shed", "wifi:ab-2")
    Keys(DATABASE).provide("ab")
    new = KnownBoard("cd", "shed", channels=dead.channels)
    warnings = replace.take_over(DATABASE, dead, Snapshot(new), has_wifi=True)
    assert names() == {"ab": "attic", "cd": "shed"} and not Keys(DATABASE).get("ab")
    assert ["attic had the same" in one for one in warnings] == [True] * is_locked_out
