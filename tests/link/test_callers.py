"""The monitor's end of Wi-Fi, against a caller that is written from docs/formats.md."""

import contextlib
import socket
import stat
import sys
from functools import partialmethod

import pytest

from callers import Caller
from helpers import free_port, until
from stepwatch import Monitor, StepwatchError, stored_events
from stepwatch.link import listener, wireless
from stepwatch.link.keys import Keys
from stepwatch.monitoring.hearing import twins
from stepwatch.monitoring.hearing.roster import callers_address


def is_closed(connection):
    connection.setblocking(False)
    try:
        while connection.recv(4096):
            pass
    except BlockingIOError:
        return False
    except ConnectionError:
        pass
    return True


class Network:
    def __init__(self, database, stack):
        self.database, self._stack, self.port = database, stack, free_port()
        self.keys = Keys(database)
        self.monitor = stack.enter_context(Monitor([], database, listen=f"127.0.0.1:{self.port}"))

    def connect(self, source="127.0.0.1"):
        connection = socket.create_connection(("127.0.0.1", self.port), 30, (source, 0))
        return self._stack.enter_context(connection)

    def call(self, board, key=None):
        return Caller(self.connect(), board, key or self.keys.provide(board))

    def alarms(self):
        return [(e.board, e.value) for e in stored_events(self.database) if e.event == "alarm"]

    def await_alarms(self, count):
        until(self.monitor, lambda: len(self.alarms()) >= count)

    def await_refusal(self, connection):
        until(self.monitor, lambda: is_closed(connection))
        self.monitor.poll()


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.setattr("stepwatch.link.connection._REOPEN_EVERY_S", 0.01)
    monkeypatch.setattr(listener, "_CHECK_EVERY_S", 0.01)
    monkeypatch.setattr(wireless, "_MOMENT_S", 0.01)
    monkeypatch.setattr(twins, "QUIET_S", 0.5)
    monkeypatch.setattr(Monitor, "poll", partialmethod(Monitor.poll, 0.01))
    with contextlib.ExitStack() as stack:
        yield Network(tmp_path / "alarms.db", stack)


@pytest.mark.parametrize("board", ["aa", "bb"], ids=["known", "unknown"])
def test_a_wrong_key_raises_nothing_and_leaves_the_real_board_connected(network, board):
    real = network.call("aa")
    stranger = network.call(board, key=bytes(32))
    stranger.send(stranger.alarm(1))
    network.await_refusal(stranger.socket)
    real.send(real.alarm(2))
    network.await_alarms(1)
    assert network.alarms() == [("aa", 2)]


def test_a_replayed_line_ends_the_call_and_a_replayed_call_is_refused(network):
    caller = network.call("aa")
    caller.send(first := caller.alarm(1))
    network.await_alarms(1)
    recording = caller.sent + (second := caller.alarm(2))
    caller.send(first + second)
    network.await_refusal(caller.socket)
    (again := network.connect()).sendall(recording)
    network.await_refusal(again)
    assert network.alarms() == [("aa", 1)]


@pytest.mark.parametrize(
    "spoilt",
    [
        lambda caller: caller.alarm(1, board="bb"),
        lambda caller: caller.alarm(1, board="bb", before=b"#SW1 aa \r"),
        lambda caller: caller.alarm(1)[:-33] + b"\n",
        lambda caller: caller.alarm(1) and caller.alarm(2),
        lambda caller: b"x" * 600,
    ],
    ids=["another's", "another's, hidden", "unsealed", "after a dropped one", "endless"],
)
def test_a_line_that_is_not_the_boards_next_ends_its_call(network, spoilt):
    caller = network.call("aa")
    caller.send(spoilt(caller))
    network.await_refusal(caller.socket)
    assert not network.alarms()


def test_strangers_are_refused_and_hold_up_no_board(network, monkeypatch):
    monkeypatch.setattr(listener, "_PROOF_S", 1e6)
    monkeypatch.setattr(listener, "_MOST_UNPROVED", 8)
    for nonsense in (b"GET / HTTP/1.1\r\n", b"x" * 128, b"#SWK1 ../aa " + b"0" * 32 + b"\n"):
        (stranger := network.connect()).sendall(nonsense)
        network.await_refusal(stranger)
    mute = [network.connect() for _ in range(40)]
    caller = network.call("aa")
    caller.send(caller.alarm(1))
    network.await_alarms(1)
    assert [is_closed(one) for one in mute] == [True] * 33 + [False] * 7
    monkeypatch.setattr(listener, "_PROOF_S", 0)
    network.await_refusal(mute[-1])
    assert not is_closed(caller.socket)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
def test_a_flood_does_not_push_out_a_slow_board(network, monkeypatch):
    monkeypatch.setattr(listener, "_PROOF_S", 1e6)
    monkeypatch.setattr(listener, "_MOST_UNPROVED", 8)
    slow = network.connect("127.0.0.2")
    network.await_refusal([network.connect() for _ in range(40)][30])
    caller = Caller(slow, "aa", network.keys.provide("aa"))
    caller.send(caller.alarm(1))
    network.await_alarms(1)
    assert network.alarms() == [("aa", 1)]


def test_a_new_call_replaces_a_half_open_one_and_a_mute_one_is_ended(network, monkeypatch):
    old = network.call("aa")
    old.send(old.alarm(1))
    network.await_alarms(1)
    new = network.call("aa")
    new.send(new.alarm(2))
    network.await_alarms(2)
    assert is_closed(old.socket) and len(network.monitor._readers) == 1
    monkeypatch.setattr(wireless, "_TIMEOUT_S", 0)
    network.await_refusal(new.socket)
    assert "no call from wifi:aa" in network.monitor.problems()[0]


def test_forgetting_cuts_a_board_off_even_half_way_through_a_call(network):
    key = network.keys.provide("aa")
    caller = network.call("aa")
    caller.send(caller.alarm(1))
    network.await_alarms(1)
    under_way = network.call("aa")  # which the monitor has not yet taken up
    network.monitor._roster.forget("aa")
    for one in (caller, under_way, network.call("aa", key)):
        one.send(one.alarm(2))
        network.await_refusal(one.socket)
    assert network.alarms() == [("aa", 1)] and not network.monitor._readers


def test_a_board_that_has_called_is_missed_by_the_next_monitor(network):
    caller = network.call("aa")
    caller.send(caller.alarm(1))
    network.await_alarms(1)
    network._stack.close()
    events = []
    with Monitor([], network.database, listen=f"127.0.0.1:{free_port()}", silence_s=0.1) as later:
        until(
            later, lambda: events.extend(stored_events(network.database)) or events[-1].value != 1
        )
    assert (events[-1].event, events[-1].board) == ("silent", "aa")


def test_keys_are_private_and_a_damaged_one_is_told_but_not_shown(network):
    assert network.keys.provide("aa") == network.keys.provide("aa") != network.keys.provide("bb")
    path = network.keys.folder / "aa"
    assert [stat.S_IMODE(one.stat().st_mode) for one in (path, path.parent)] == [0o600, 0o700]
    path.write_text("secret")
    network.await_refusal(network.call("aa", bytes(32)).socket)
    [problem] = network.monitor.problems()
    assert "is no key" in problem and "secret" not in problem


def test_listen_takes_a_port_or_an_address_and_says_when_it_cannot(network, tmp_path):
    assert callers_address(7807) == ("0.0.0.0", 7807)
    with pytest.raises(StepwatchError, match="write --listen as"):
        callers_address("cellar")
    second = Monitor([], tmp_path / "other.db", listen=f"127.0.0.1:{network.port}")
    with pytest.raises(StepwatchError, match=r"cannot listen .* in use"), second:
        pass
