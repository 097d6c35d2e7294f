"""Joining a network, and telling why not, with each kind of radio."""

import itertools
from types import SimpleNamespace

import pytest

from helpers import of_kind
from stepwatch.boards import wifi
from stepwatch.link.keys import Keys
from stepwatch.link.status import BoardStatus

JOINED = "calling"  # since no monitor can be reached from a fake chip


def states(board, air="", seconds=100):
    frames, _ = board.start(f"{air}\nchip.run(flashed_app().run, {seconds})")
    beats = of_kind(frames, "beat")
    assert {beat.fields["late"] for beat in beats} == {"0"}
    return beats, [state for state, _ in itertools.groupby(b.fields["wifi"] for b in beats)]


@pytest.fixture
def flash_says(monkeypatch, tmp_path):
    def follow(beats):
        now = SimpleNamespace(s=0)

        def read():
            now.s = beats[0].uptime_s
            return [beats.pop(0)]

        monkeypatch.setattr(wifi, "time", SimpleNamespace(monotonic=lambda: now.s))
        return wifi.await_call(SimpleNamespace(read=read), BoardStatus(), Keys(tmp_path / "db"))

    return follow


@pytest.mark.parametrize(
    ("name", "air"),
    [
        ("ESP32", ""),
        ("Pico W", ""),
        ("Pico W", "chip.mismatch = 'absent'"),
        ("Pico W", "chip.mismatch, chip.is_wpa3 = 'absent', True"),
        ("Pico W", "del fake_chip.PicoRadio.SEC_WPA3"),
    ],
)
def test_a_wrong_password_is_told(fake, flash_says, name, air):
    beats, told = states(fake(name).set_up().give_wifi(password="mistaken"), air)
    assert told == ["joining", "password"] and "password is wrong" in flash_says(beats)


@pytest.mark.parametrize("name", ["ESP32", "Pico W"])
def test_a_network_that_is_not_there_is_told(fake, flash_says, name):
    beats, told = states(fake(name).set_up().give_wifi(network="away"))
    assert told == ["joining", "network"] and "no such network" in flash_says(beats)


@pytest.mark.parametrize("mismatch", [None, "absent", "refused"])
def test_a_pico_w_joins_a_network_that_is_wpa3_only_and_blames_nothing(fake, mismatch):
    air = f"chip.is_wpa3, chip.mismatch = True, {mismatch!r}"
    assert states(fake("Pico W").set_up().give_wifi(), air, 30)[1] == ["joining", JOINED]


def test_a_micropython_without_wpa3_is_named_as_a_cause(fake, flash_says):
    air = "chip.is_wpa3 = True; del fake_chip.PicoRadio.SEC_WPA3"
    assert "1.25 or later" in flash_says(states(fake("Pico W").set_up().give_wifi(), air)[0])


@pytest.mark.parametrize("name", ["ESP32", "Pico W", "unknown"])
def test_an_ordinary_network_is_joined_at_the_first_try(fake, name):
    assert states(fake(name).set_up().give_wifi(), seconds=5)[1] == ["joining", JOINED]


def test_an_esp32_joins_once_the_router_takes_its_password(fake):
    air = "app = flashed_app(); chip.password = 'other'; chip.run(app.run, 60)\n"
    air += "chip.password = 'password'; flashed_app = lambda: app"
    told = states(fake("ESP32").set_up().give_wifi(), air, 30)[1]
    assert told == ["joining", "password", JOINED]
