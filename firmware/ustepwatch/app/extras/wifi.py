"""Join a network and call the monitor, a short step at a time between samples."""

import json
import socket
from binascii import unhexlify

from ..._wire import decode
from ..port import FIELDS
from .call import Call

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any

    from ..clock import Clock
    from ..port import Port

_JOIN_S = 20
_TIMEOUT_S = 10  # a monitor says hello every second
_RETRY_S = 2
_RESTART_RADIO_S = 60
_REJOIN_S = 300  # with no monitor for so long, a radio that says it has joined may be wrong
_CABLE_HOST_S = 5
_PICO_NO_NETWORK = -2  # these two have names only from 1.20 on
_PICO_WRONG_PASSWORD = -3
_FOR_EVER = -1  # retries


class Wifi:
    """The link hands it all that goes by the cable."""

    def __init__(
        self, port: "Port", clock: "Clock", path: str, hidden_refusals: "Sequence[int]" = ()
    ) -> None:
        with open(path) as file:
            self._settings = json.load(file)
        self._port, self._clock, self._hidden_refusals = port, clock, hidden_refusals
        self.state = "joining"  # as heartbeats tell it
        self._call: Call | None = None
        self._open: Any = None  # the call or the lookup
        self._rejoin_s = _REJOIN_S
        self._cable_until_s = 0
        self._steps = self._attempt(0)
        self._step()  # a radio takes a while to start, so do that before the first sample

    def is_busy(self) -> bool:
        return self._open is not None

    def offer(self, sequence: int, words: str, went_by_cable: bool) -> bool:
        """Return whether the frame has gone, either way."""
        # What a host on the cable has no room for yet is offered again, to both.
        if self._call and (went_by_cable or self._clock.seconds >= self._cable_until_s):
            return self._call.put(self._port.frame(sequence, words).rstrip()) or went_by_cable
        return went_by_cable

    def receive(self, from_cable: "list[str] | None") -> "list[str] | None":
        if from_cable:
            self._cable_until_s = self._clock.seconds + _CABLE_HOST_S
        return from_cable or self._step()

    def _step(self) -> "list[str] | None":
        try:
            return next(self._steps)
        except Exception:  # whatever the network does, the board goes on watching
            self._close()
            # Starting a radio is the one step that takes long.
            self._steps = self._attempt(_RESTART_RADIO_S if self.state == "radio" else _RETRY_S)
            return None

    def _close(self) -> None:
        opened, self._open, self._call = self._open, None, None
        try:
            if opened:
                opened.close()
        except OSError:
            pass

    def _attempt(self, pause_s: int) -> "Iterator[Any]":
        """Each step yields the words of a command, or None. It ends when anything fails."""
        yield from self._during(pause_s)
        state, self.state = self.state, "radio"  # until it has started
        network: Any = __import__("network")
        radio = network.WLAN(network.STA_IF)
        radio.active(True)  # never ask: on a Pico W of 1.23, active() is false until it has joined
        self.state = "joining" if state == "radio" else state
        if self._clock.seconds >= self._rejoin_s or not radio.isconnected():
            yield from self._join(network, radio, bool(pause_s))
        host = self._settings["host"]
        if not host.replace(".", "").isdigit():
            host = yield from self._look_up(host, radio.ifconfig()[3])
        yield from self._talk(socket.getaddrinfo(host, self._settings["port"])[0][-1])

    def _during(self, seconds: int) -> "Iterator[None]":
        until_s = self._clock.seconds + seconds
        while self._clock.seconds < until_s:
            yield None

    def _join(self, network: "Any", radio: "Any", is_again: bool) -> "Iterator[None]":
        """Some radios have a second way to join. What the first met is not told before that."""
        if self.state not in ("password", "network"):
            self.state = "joining"
        refusals = [getattr(network, "STAT_WRONG_PASSWORD", _PICO_WRONG_PASSWORD)]
        refusals += self._hidden_refusals
        may_be_wpa3 = self._settings["password"] and hasattr(radio, "SEC_WPA3")
        has_two_ways, trouble = self._hidden_refusals or may_be_wpa3, None
        for is_second in (False, True) if has_two_ways else (False,):
            if is_again or is_second:  # an ESP32 refuses to connect while it is still trying
                radio.disconnect()
                yield from self._during(_RETRY_S)
            try:
                self._connect(radio, is_second)
            except OSError:  # as on a plain Pico with a Pico W's MicroPython
                self.state = "radio" if is_again else self.state
                raise
            for _ in self._during(_JOIN_S):
                if radio.isconnected():
                    self.state, self._rejoin_s = "calling", self._clock.seconds + _REJOIN_S
                    return
                status = radio.status()
                is_absent = status == getattr(network, "STAT_NO_AP_FOUND", _PICO_NO_NETWORK)
                if is_absent or status in refusals:  # a network that has refused is there
                    trouble = (trouble or "network") if is_absent else "password"
                    if is_second or not has_two_ways:
                        self.state = trouble
                yield None
        self.state = trouble or self.state
        raise OSError("not joined")

    def _connect(self, radio: "Any", is_second_way: bool) -> None:
        """An ESP32 tells why it fails only once it gives up. A Pico W tries WPA3 only if told."""
        options = {}
        if self._hidden_refusals:
            radio.config(reconnects=0 if is_second_way else _FOR_EVER)
        elif is_second_way:
            options["security"] = radio.SEC_WPA3
        radio.connect(self._settings["network"], self._settings["password"], **options)

    def _look_up(self, name: str, server: str) -> "Any":
        from .lookup import Lookup

        try:
            self._open = lookup = Lookup(name, server)
            for _ in range(_TIMEOUT_S):
                lookup.ask()
                for _ in self._during(1):
                    if address := lookup.answer():
                        self._close()
                        return address
                    yield None
            raise OSError("no answer")
        except Exception:
            self.state = "name"
            raise

    def _talk(self, address: "Any") -> "Iterator[Any]":
        clock = self._clock
        self._open = call = Call(address, self._port.board, unhexlify(self._settings["key"]))
        until_s = clock.seconds + _TIMEOUT_S
        try:
            while (line := call.exchange()) is not None or clock.seconds < until_s:
                if line is not None:
                    self.state, self._call = "up", call
                    until_s, self._rejoin_s = clock.seconds + _TIMEOUT_S, clock.seconds + _REJOIN_S
                words = decode(line) if line else None
                yield words if words and len(words) >= FIELDS else None
        finally:
            is_refused = call.is_answered and not call.is_proved
            self.state = "calling" if call.is_proved else "key" if is_refused else "monitor"
