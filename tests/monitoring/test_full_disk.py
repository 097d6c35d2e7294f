"""A monitor that is started on a full disk watches and tells, and stores it all once it can."""

import shutil
import socket
import urllib.request
from contextlib import closing
from pathlib import Path

import pytest

import stepwatch
from callers import Caller
from disks import full_disk
from helpers import free_port, until, wait_for
from stepwatch.database.events import Event
from stepwatch.link.keys import Keys
from stepwatch.monitoring.journal import Journal

RELEASES = Path(__file__).parents[1] / "releases"


def stopped(database):
    with closing(Journal(database)) as journal:
        journal.add([Event("reset", "earlier", "2020-01-01T00:00:00Z", "bb")])


def killed(database):
    with closing(Journal(running := database.with_name("running"))) as journal:
        journal.add([Event("reset", "earlier", "2020-01-01T00:00:00Z", "bb")])
        journal.write()
        for suffix in ("", "-wal", "-shm"):
            shutil.copy(f"{running}{suffix}", f"{database}{suffix}")


def of_the_first_release(database):
    shutil.copy(next((RELEASES / "0.1.0").glob("*.db")), database)


@pytest.mark.parametrize("earlier", [None, stopped, killed, of_the_first_release])
def test_it_starts_tells_and_catches_up(tmp_path, earlier):
    database, port, page = tmp_path / "alarms.db", free_port(), free_port()
    key, before = Keys(database).provide("aa"), []
    if earlier:
        earlier(database)
        earlier(twin := tmp_path / "twin.db")
        before = [event.id for event in stepwatch.stored_events(twin)]
    monitor = stepwatch.Monitor([], database, listen=f"127.0.0.1:{port}", web=page)
    with full_disk() as make_room, monitor, socket.create_connection(("127.0.0.1", port)) as line:
        caller, told = Caller(line, "aa", key), []
        caller.send(caller.alarm(1))
        wait_for(lambda: told.extend(monitor.poll(0.01)) or told)
        assert [event.value for event in told] == [1]
        [problem] = monitor.problems()
        assert "the disk is full" in problem and "permissions" not in problem
        assert [event.id for event in stepwatch.stored_events(database)] == before
        if earlier is not of_the_first_release:  # which lacks the page's tables
            assert b"disk is full" in urllib.request.urlopen(f"http://127.0.0.1:{page}").read()
        assert b" ack " not in line.recv(9999)
        make_room()
        monitor._journal._retry = 0
        until(monitor, lambda: not monitor.problems())
        caller.send(caller.alarm(1))
        until(monitor, lambda: b" ack " in line.recv(9999))
    assert {event.id for event in stepwatch.stored_events(database)} == {*before, told[0].id}


def test_the_command_starts_again_and_again_and_names_the_cause(tmp_path, cli):
    monitor = "monitor", "--listen", f"127.0.0.1:{free_port()}", "--duration", "0.1s"
    with full_disk():
        said = [cli(*monitor, "--database", tmp_path / "alarms.db").err for _ in range(2)]
    assert all("the disk is full" in one for one in said)
