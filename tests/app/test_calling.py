"""The board's end of Wi-Fi, on MicroPython with a fake clock, against a staged monitor."""

import contextlib
import hmac
import json
import socket
import struct
import threading
from pathlib import Path

import pytest

from helpers import of_kind
from stepwatch.link.call import Call
from stepwatch.link.frames import FrameParser, command

KEY = bytes(range(32))
RADIO = Path(__file__).parents[2] / "tools" / "board"
# Until the staged monitor has had its say, the clock all but waits for it.
PROGRAM = """
import os, select
os.chdir({folder!r})
sys.path.append({radio!r})
from ustepwatch.app.extras import lookup, wifi
lookup._DNS_PORT, lookup._MULTICAST = {dns}, ("127.0.0.1", {dns})
app = App({{"x": lambda: 100 * (clock.elapsed > 500)}}, {{"x": Dyadic(1)}}, rate_hz=20)
Cable(app)
radio = app._board.link.wifi = wifi.Wifi(app._board.link.port, app._board.clock, "wifi.json")
def live(until):
    while not until() and clock.elapsed < 900_000:
        run(app, 20)
        if radio._open:
            select.poll().poll(1)
"""


@contextlib.contextmanager
def serving(server, handle):
    def serve():
        with contextlib.suppress(OSError):
            while not is_over:
                with contextlib.suppress(TimeoutError):
                    handle(server)

    is_over = False
    server.settimeout(0.05)
    (thread := threading.Thread(target=serve)).start()
    try:
        yield server.getsockname()[1]
    finally:
        is_over = True
        thread.join()
        server.close()


@pytest.fixture
def calling(simulate, tmp_path):
    """Run a board against `stage`, which gets each connection. Return its states and last print."""

    def run(stage, source, host="127.0.0.1", dns=9, air="home\npassword"):
        connections = []

        def answer(server):
            connections.append(server.accept()[0])
            with contextlib.suppress(OSError):
                stage(Call(connections[-1], ""))

        with serving(socket.create_server(("127.0.0.1", 0)), answer) as port:
            wifi = {"network": "home", "password": "password", "host": host, "port": port}
            (tmp_path / "wifi.json").write_text(json.dumps(wifi | {"key": KEY.hex()}))
            if air:
                (tmp_path / "air").write_text(air)
            prelude = PROGRAM.format(folder=str(tmp_path), radio=str(RADIO), dns=dns)
            frames, printed = simulate(prelude + source)
        for connection in connections:
            connection.close()
        beats = of_kind(frames, "beat")
        assert {beat.fields["late"] for beat in beats} == {"0"}
        return [beat.fields["wifi"] for beat in beats], printed

    return run


def proved(call, key=KEY):
    while not call.shake_hands(lambda _: key):
        pass


def next_alarm(call):
    parser = FrameParser()
    call.write(command("hello"))
    while not (alarms := of_kind(parser.feed(call.read()), "alarm")):
        call.write(command("hello"))
    return alarms[0]


def test_its_hmac_is_the_standard_one(simulate):
    cases = [(b"Jefe", b"what do ya want for nothing?"), (KEY, b""), (KEY * 2, b"x" * 500)]
    source = "from ustepwatch.app.extras.call import Hmac\n"
    source += f"print([Hmac(key).of(text) for key, text in {cases}])"
    assert simulate(source)[1] == str([hmac.digest(key, text, "sha256") for key, text in cases])


@pytest.mark.parametrize("how", ["true", "unsealed", "altered", "replayed", "reflected", "endless"])
def test_only_a_true_acknowledgement_takes_an_event_away(calling, how):
    calls = []

    def stage(call):
        proved(call)
        alarm = next_alarm(call)
        ack = command("ack", alarm.boot, alarm.sequence).rstrip()
        number = call._lines_out
        line = {
            "true": lambda: call._sealed(ack),
            "unsealed": lambda: ack + b"\n",
            "altered": lambda: ack + call._sealed(command("hello").rstrip())[-33:],
            "replayed": lambda: (
                ack + (calls[0]._tag(b"monitor", number, ack) if calls else b"") + b"\n"
            ),
            "reflected": lambda: ack + call._tag(b"board", number, ack) + b"\n",
            "endless": lambda: b"x" * 2000,
        }[how]()
        calls.append(call)
        call.socket.sendall(line)

    source = """
for _ in range(2):
    live(lambda: radio._call and app._board.queue.last)
    began = clock.elapsed
    live(lambda: not radio._call or not app._board.queue.waiting)
print(app._board.queue.waiting, clock.elapsed - began < 9000)
"""
    assert calling(stage, source)[1] == ("0 True" if how == "true" else "1 True")


@pytest.mark.parametrize(
    ("stage", "air", "state"),
    [
        (lambda call: proved(call, bytes(32)), "home\npassword", "key"),
        (lambda call: call.socket.sendall(b"HTTP/1.1 400\r\n\r\n"), "home\npassword", "monitor"),
        (lambda call: None, "home\npassword", "monitor"),
        (proved, "home\nanother", "password"),
        (proved, "away\npassword", "network"),
        (proved, None, "radio"),
    ],
    ids=["wrong key", "no monitor", "mute", "password", "network", "radio"],
)
def test_it_tells_what_stops_it_and_goes_on_sampling(calling, stage, air, state):
    source = f"live(lambda: radio.state == {state!r}); run(app, 1100)"
    states, _ = calling(stage, source, air=air)
    assert states[-1] == state and "up" not in states


def test_it_joins_again_when_the_router_is_back(calling):
    source = """
import network
run(app, 60_000)
network.WLAN.asked = None  # as a Pico gives up
with open("air", "w") as file: file.write("home\\npassword")
live(lambda: radio._call); run(app, 1100)
"""
    states, _ = calling(proved, source, air="\n")
    assert set(states[1:60]) == {"network"} and states[-1] == "up"


def test_a_monitor_that_has_stalled_is_sent_little_and_called_again(calling):
    sizes = []

    def stage(call):
        proved(call)
        sizes.append(call._unconfirmed)
        call.write(command("stream"))
        while data := call.socket.recv(65536):
            sizes[-1] += len(data)

    source = "for wanted in True, False, True: live(lambda: bool(radio._call) == wanted)"
    calling(stage, source)
    assert sizes[0] == 3072 and len(sizes) == 2


@pytest.mark.parametrize(
    ("name", "state"),
    [("pi.lan", "up"), ("pi.local", "up"), ("unknown.lan", "name"), ("mute.lan", "name")],
)
def test_a_name_is_looked_up_between_samples(calling, name, state):
    def resolve(server):
        query, asker = server.recvfrom(512)
        alias = b"\xc0\x0c" + struct.pack(">HHIH", 5, 1, 60, 4) + b"\x01a\xc0\x0c"
        address = b"\x01a\xc0\x0c" + struct.pack(">HHIH4B", 1, 1, 60, 4, 127, 0, 0, 1)
        records = [alias, address] if query[12:15] == b"\x02pi" else []
        head = query[:2] + struct.pack(">5H", 0x8180, 1, len(records), 0, 0)
        if b"mute" not in query:
            server.sendto(head + query[12:] + b"".join(records), asker)

    (resolver := socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", 0))
    with serving(resolver, resolve) as dns:
        source = f"live(lambda: radio.state == {state!r}); run(app, 1100)"
        assert calling(proved, source, host=name, dns=dns)[0][-1] == state
