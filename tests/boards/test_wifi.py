"""A board on Wi-Fi, from `flash` to forgetting it."""

import itertools
import json
from types import SimpleNamespace

import pytest

import stepwatch
from benchmarks.router import give_radio
from helpers import free_port, monitoring, wait_for
from stepwatch import StepwatchError
from stepwatch.boards import wifi
from stepwatch.link.frames import Frame
from stepwatch.link.keys import Keys
from stepwatch.link.status import BoardStatus

AIR = 'Café 2.4\nhunter2 "s3cret"\n'


@pytest.fixture
def wifi_file(tmp_path):
    (tmp_path / "wifi.txt").write_text(AIR, encoding="utf-8-sig", newline="\r\n")
    return tmp_path / "wifi.txt"


def test_a_boards_life_on_wifi(flashed, wifi_file, tmp_path, cli):
    board, database, address = flashed, tmp_path / "alarms.db", f"127.0.0.1:{free_port()}"
    flash = "flash", "--port", board.port, "--database", database
    calling = "--wifi", wifi_file, "--to", address
    assert "has no Wi-Fi radio" in cli(*flash, *calling, status=2).err
    give_radio(board, AIR)

    def port():
        return [known.port for known in stepwatch.status(database) if known.is_heard]

    def alarms():
        return [event for event in events if event.event == "alarm" and event.kind == "limit"]

    with monitoring([], database, listen=address, silence_s=60) as events:
        said = cli(*flash, *calling)
        assert "reached the monitor" in said.out
        key = Keys(database).get(board._id)
        assert Keys(database).holders() == {board._id: "cellar"}
        wait_for(lambda: port() == [f"wifi:{board._id}"])
        changed = cli("board", "cellar", "--above", "light=40000", "--database", database)
        assert "above 40,000" in changed.out

        # On a cable as well, it is still one board. Pulling that loses nothing.
        cli("monitor", "--port", board.port, "--database", database)
        wait_for(lambda: port() == [board.port])
        board.unplug()
        board.set_level(27, 50_000)
        wait_for(lambda: alarms() and port() == [f"wifi:{board._id}"])
        assert len(alarms()) == 1 and not stepwatch.status(database)[0].problems
        assert not {event.event for event in events} & {"reset", "silent"}

    assert "monitor --listen" in cli("board", "--name", "x", "--database", database, status=2).err
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("alarms.db*") if path.is_file())
    for secret in ("s3cret", key.hex()):
        assert secret not in said.out + said.err + changed.out and secret.encode() not in stored

    # New sensors, and no --wifi: it goes on calling, with the same key.
    board.plug()
    assert "no monitor answers" in cli(*flash, "--adc", "26").err
    on_board = board._root / "_stepwatch" / "wifi.json"
    assert json.loads(on_board.read_bytes())["key"] == key.hex()
    cli("board", "cellar", "--forget", "--database", database)
    assert Keys(database).get(board._id) is None
    assert stepwatch.flash(board.port, wifi=False, database=database).wifi == ""
    assert not on_board.exists()


@pytest.mark.parametrize(
    ("text", "to", "cause"),
    [
        (b"home\ns3cret\n", "10.0.0.2:7807", "8 to 64"),
        (b"home\ns3cret-s3cret\nmore", "10.0.0.2:7807", "more than two lines"),
        (b"s3cret" * 6, "10.0.0.2:7807", "1 to 32 bytes"),
        (b"", "10.0.0.2:7807", "1 to 32 bytes"),
        (b"\xff\xfes3cret!", "10.0.0.2:7807", "UTF-8"),
        (None, "10.0.0.2:7807", "cannot be read"),
        (b"home", None, "go together"),
        *((b"home", to, "write --to") for to in ("pi", "7807", "pi:0", "10.0.2:1", "[::1]:1")),
    ],
)
def test_bad_input_is_refused_without_showing_the_password(tmp_path, text, to, cause):
    if text is not None:
        (tmp_path / "s3cret").write_bytes(text)
    with pytest.raises(StepwatchError, match=cause) as refusal:
        stepwatch.flash(str(tmp_path / "no board"), wifi=tmp_path / "s3cret", to=to)
    assert "s3cret" not in str(refusal.value)


def test_a_real_board_is_not_told_to_call_itself(wifi_file):
    wifi.read_wifi(wifi_file, "Pi.local:7807").check_reach("rp2")
    with pytest.raises(StepwatchError, match="the board itself"):
        wifi.read_wifi(wifi_file, "localhost:7807").check_reach("rp2")


@pytest.mark.parametrize(
    ("states", "words"),
    [
        (["joining", "network", "calling", "up"], None),
        (["joining"], "has not joined"),
        (["joining", "password"], "password is wrong"),
        (["network"], "no such network"),
        (["radio"], "radio does not start"),
        (["calling", "name"], "name is unknown"),
        (["calling", "key"], "alarms.db.keys/aa into"),
    ],
)
def test_flash_tells_how_the_call_went(tmp_path, monkeypatch, states, words):
    seconds = itertools.count()
    monkeypatch.setattr(wifi, "time", SimpleNamespace(monotonic=lambda: next(seconds) / 4))
    told = itertools.chain(states, itertools.repeat(states[-1]))
    cable = SimpleNamespace(read=lambda: [Frame("aa", "1", 0, 1, "beat", {"wifi": next(told)})])
    trouble = wifi.await_call(cable, BoardStatus(), Keys(tmp_path / "alarms.db"))
    assert words in trouble if words else trouble is None
