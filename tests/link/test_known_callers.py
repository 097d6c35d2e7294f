"""Boards on Wi-Fi that cannot be heard, and boards that have one id."""

import contextlib
import socket
import time
from contextlib import closing
from dataclasses import asdict
from types import SimpleNamespace

import pytest

import stepwatch
from callers import Caller
from helpers import free_port, monitoring, wait_for
from stepwatch.database.boards import KnownBoard
from stepwatch.link.frames import Frame
from stepwatch.link.keys import Keys
from stepwatch.monitoring.hearing.twins import Twins
from stepwatch.monitoring.journal import Journal
from ustepwatch._wire import encode


@pytest.fixture
def database(tmp_path, monkeypatch):
    monkeypatch.setattr("stepwatch.link.connection._REOPEN_EVERY_S", 0.01)
    with closing(Journal(path := tmp_path / "alarms.db")) as journal:
        journal.set_note("port wifi:aa", "aa")
        journal.set_note("about aa", asdict(KnownBoard("aa", "cellar", "wifi:aa")))
    Keys(path).provide("aa")
    return path


@contextlib.contextmanager
def listening(database, **options):
    """Yield a monitor, and a function that calls it."""
    address = "127.0.0.1", free_port()
    with contextlib.ExitStack() as stack:
        monitor = stepwatch.Monitor([], database, listen=f"127.0.0.1:{address[1]}", **options)

        def call(board, key):
            return Caller(stack.enter_context(socket.create_connection(address, 30)), board, key)

        yield stack.enter_context(monitor), call


def await_problem(monitor, words):
    wait_for(lambda: monitor.poll(0.01) is not None and words in " ".join(monitor.problems()))
    assert "power" not in " ".join(monitor.problems())


def await_silence(monitor):
    monitor._fleet._silence_s = 0
    return next(event for event in monitor if (event.event, event.board) == ("silent", "aa"))


def test_a_wrong_key_is_told_as_that(database):
    with listening(database) as (monitor, call):
        call("aa", bytes(32))
        await_problem(monitor, "cellar calls from 127.0.0.1, and is refused, since its Wi-Fi key")
        assert "key is not the one here" in await_silence(monitor).words()


def test_a_missing_key_is_told_whether_the_board_is_known_or_not(database):
    Keys(database).revoke("aa")
    with listening(database) as (monitor, call):
        await_problem(monitor, "cellar cannot be heard, since its Wi-Fi key is missing")
        call("bb", bytes(32))
        await_problem(monitor, "bb calls from 127.0.0.1, and is refused, since its Wi-Fi key is mi")
        call("bb", Keys(database).provide("bb"))
        wait_for(lambda: monitor.poll(0.01) is not None and "bb" not in str(monitor.problems()))


def test_a_monitor_with_no_listen_misses_them_and_says_why(database, tmp_path, cli, monkeypatch):
    with stepwatch.Monitor([str(tmp_path / "usb")], database) as monitor:
        await_problem(monitor, "cellar calls by Wi-Fi, and is not heard: start the monitor with")
        assert "--listen" in await_silence(monitor).words()
    monkeypatch.setattr("stepwatch.link.ports.usb_ports", dict)
    assert "add --listen" in cli("monitor", "--database", database, status=2).err


@pytest.mark.parametrize("called", ["bb", "attic"])
@pytest.mark.parametrize("monitor", ["never", "stopped", "running"])
def test_a_board_that_was_never_heard_is_forgotten(database, cli, called, monitor):
    keys, forget = Keys(database), ("--forget", "--database", database)
    keys.provide("bb")
    keys.label("bb", "attic")
    if monitor == "never":
        database.unlink()
    running = monitoring([], database, listen=f"127.0.0.1:{free_port()}")
    with running if monitor == "running" else contextlib.nullcontext():
        assert "attic" in cli("board", "loft", *forget, status=2).err
        assert "attic is forgotten" in cli("board", called, *forget).out
    assert [path.name for path in keys.folder.iterdir()] == ["aa"]


def test_two_callers_with_one_id_alarm_under_their_own_names(database):
    told, began = set(), time.monotonic()

    def talk():
        for boot, (name, caller) in enumerate(callers.items()):
            head = f"aa {boot:08x} 1 {time.monotonic() - began:.3f}"
            lines = (
                f"beat name={name} channels=1",
                "level channel=x",
                f"alarm channel=x value={boot}",
            )
            for line in lines:
                caller.send(caller.sealed(encode(f"{head} {line}").rstrip()))
        time.sleep(0.05)
        told.update((one.event, one.board, one.board_name, one.value) for one in monitor.poll(0))
        return len(told) >= 2

    with listening(database) as (monitor, call):
        callers = {"attic": call("aa", key := Keys(database).get("aa"))}
        wait_for(lambda: talk() or monitor._frames)
        callers["cellar"] = call("aa", key)
        wait_for(talk)
    assert told == {("alarm", "aa", "cellar", 1), ("alarm", "aa-2", "attic", 0)}


class Port:
    def __init__(self, port):
        self.connection = SimpleNamespace(port=port)


def hear(journal, *boards, seconds=6):
    """Each is a port, a boot and a name. Return the ids that each went by, and the warnings."""
    twins, found = Twins(journal), [set() for _ in boards]
    ports = {port: Port(port) for port, _, _ in boards}
    for second in range(seconds):
        for ids, (port, boot, name) in zip(found, boards, strict=True):
            beat = Frame("aa", boot, 0, second, "beat", {"name": name})
            if board := twins.whose(ports[port], beat, second):
                ids.add(board)
                journal.set_note(f"port {port}", board)
                journal.set_note(f"about {board}", asdict(KnownBoard(board, name)))
    return [" ".join(ids) for ids in found], len([*twins.warnings()])


def test_twins_on_cables_go_by_their_names_and_then_by_their_ports(database):
    with closing(Journal(database)) as journal:
        assert hear(journal, ("A", "1", "cellar"), ("B", "1", "cellar")) == (["aa", "aa"], 0)
        assert hear(journal, ("C", "2", "renamed")) == (["aa"], 0)
        assert hear(journal, ("A", "3", "attic"), ("B", "4", "renamed")) == (["aa-2", "aa"], 0)
        assert hear(journal, ("B", "5", "attic")) == (["aa-2"], 0)
        assert hear(journal, ("B", "6", ""), ("C", "7", "")) == (["aa-2", "aa"], 1)
        assert hear(journal, ("C", "8", ""), ("B", "9", "")) == (["aa", "aa-2"], 1)


def test_a_board_that_restarts_on_its_other_way_in_is_no_twin(database):
    with closing(Journal(database)) as journal:
        twins, cable, wifi = Twins(journal), Port("A"), Port("wifi:aa")
        old, new = (Frame("aa", boot, 0, 1, "beat", {"name": "cellar"}) for boot in "12")
        found = [twins.whose(wifi, old, 0), twins.whose(cable, new, 0.1), twins.whose(wifi, old, 1)]
        found += (twins.whose(cable, new, second) for second in range(2, 6))
    assert set(found) == {"aa", None} and found[-1] == "aa"
