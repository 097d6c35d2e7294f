"""`monitor --home-assistant`, against a small server on loopback."""

import os
import ssl
import threading
from http import HTTPStatus

import pytest
from websockets.sync.server import serve

import stepwatch
from fake_home_assistant import TOKEN, FakeHomeAssistant
from helpers import free_port, monitoring, noise, self_signed, wait_for
from lives import room
from stepwatch.hosted.home_assistant.client import connected
from stepwatch.hosted.home_assistant.login import TOKEN_VARIABLE, parse_login

WRONG = "eyJ.a-wrong.token"


@pytest.fixture
def home(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    home = FakeHomeAssistant()
    home.start()
    yield home
    home.stop()


@pytest.mark.parametrize(
    ("url", "address", "tls"),
    [
        ("homeassistant.local", "homeassistant.local:8123", False),
        ("https://home.example/lovelace/0", "home.example:443", True),
        ("http://[::1]:81/", "[::1]:81", False),
    ],
)
def test_an_address_is_taken_as_a_browser_shows_it(tmp_path, url, address, tls):
    (tmp_path / "token").write_bytes(f"\ufeff{TOKEN}\r\n".encode())
    login = parse_login(url, tmp_path / "token")
    assert (login.address(), login.tls, login.token) == (address, tls, TOKEN)
    assert TOKEN not in repr(login)


@pytest.mark.parametrize(
    ("arguments", "token", "words"),
    [
        ("--home-assistant {url}", WRONG, "refused the token: make a long-lived"),
        ("--home-assistant {url}", "", "needs a token"),
        (f"--home-assistant {{url}} --home-assistant-token {WRONG}", "", "give a file"),
        (f"--home-assistant http://me:{WRONG}@127.0.0.1:{{port}}", TOKEN, "with no password"),
        ("--home-assistant http://127.0.0.1:{closed}", TOKEN, "cannot be reached"),
        ("--home-assistant https://127.0.0.1:{port}", TOKEN, "http or https"),
        ("--home-assistant {url} --entity typo", TOKEN, "typo matches no entity"),
        ("--home-assistant {url} --entity !", TOKEN, "give each --entity a pattern"),
        ("--entity sensor.room", TOKEN, "add --home-assistant"),
    ],
)
def test_a_mistake_gets_its_cure_and_shows_no_token(
    home, cli, monkeypatch, arguments, token, words
):
    monkeypatch.setenv(TOKEN_VARIABLE, token)
    arguments = arguments.format(url=home.url, port=home.port, closed=free_port())
    output = cli("monitor", *arguments.split(), status=2)
    assert words in output.err and "eyJ" not in output.err + output.out
    assert not os.listdir()


def test_over_https_the_token_goes_only_to_a_trusted_certificate(home, cli, monkeypatch, tmp_path):
    key, certificate = self_signed(tmp_path)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    home.stop()
    home.start(tls)
    said = cli("monitor", "--home-assistant", home.url, status=2).err
    assert "not trusted" in said and "SSL_CERT_FILE" in said and not home.logins
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with connected(parse_login(home.url, None)) as client:
        assert client.ask("get_config")["state"] == "RUNNING"


def test_the_token_follows_no_redirection(home, cli):
    def redirect(connection, _):
        response = connection.respond(HTTPStatus.FOUND, "")
        response.headers["Location"] = f"ws://127.0.0.1:{home.port}/api/websocket"
        return response

    with serve(print, "127.0.0.1", 0, process_request=redirect) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.socket.getsockname()[1]}"
        assert "does not answer as" in cli("monitor", "--home-assistant", url, status=2).err
    assert not home.logins


def test_one_that_is_starting_or_has_another_api_is_named_as_such(home, cli):
    home.state = "NOT_RUNNING"
    assert "is starting" in cli("monitor", "--home-assistant", home.url, status=2).err
    home.lacks = {"get_config"}
    assert "not understood" in cli("monitor", "--home-assistant", home.url, status=2).err


@pytest.mark.slow
def test_it_lists_what_it_takes_and_leaves(home, cli):
    home.add_recorded("sensor.room", room(14, day=144), 600)
    home.add("sensor.new", 5, {"unit_of_measurement": "W", "friendly_name": "New\x1b[2J"})
    for number in range(8):
        home.add(f"sensor.link{number}", 1, entity_category="diagnostic")
    lines = cli("monitor", "--home-assistant", home.url, "--duration", "0.1s").err.splitlines()
    assert lines[0].startswith("Left out as diagnostics: sensor.link0, ")
    assert lines[0].endswith("link5 and 2 more")
    assert [" ".join(line.split()) for line in lines[3:5]] == [
        "sensor.new New\\x1b[2J W learns, since it has under a day of history",
        "sensor.room Room °C calibrated on 14 days",
    ]


@pytest.mark.slow
def test_restarts_of_either_side_and_a_revoked_token_get_the_right_words(home, tmp_path):
    home.add_recorded("sensor.freezer", noise(3000, 0, -20, 0.1).round(2), 60)
    options = {"home_assistant": home.url, "silence_s": 3}

    def state():
        channels = [board.channels.get("freezer") for board in stepwatch.status("x.db")]
        return channels and channels[0] and channels[0].value and channels[0].state

    def told(words):
        wait_for(lambda: events and words in events[-1].sentence())

    with monitoring([], "x.db", **options) as events:
        wait_for(lambda: state() == "watching")
        home.stop()
        told("its sensors are not watched, since Home Assistant at 127.0.0.1")
    asked = home.asked.count("history/history_during_period")
    with monitoring([], "x.db", **options) as events:  # as after a power cut, it is up first
        home.start()
        told("its sensors are watched again")
        wait_for(lambda: state() == "watching")
        home.token = "another"
        home.stop()
        home.start()
        told("not watched")
        wait_for(lambda: "refused the token" in str(stepwatch.status("x.db")))
    assert home.asked.count("history/history_during_period") == asked
    assert {event.event for event in stepwatch.stored_events("x.db")} == {"silent", "back"}
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(TOKEN.encode() in path.read_bytes() for path in files)
