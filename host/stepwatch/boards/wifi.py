"""What a board needs to call its monitor, and what it says of how that goes."""

import json
import re
import time
from dataclasses import dataclass, field
from ipaddress import IPv4Address
from pathlib import Path

from stepwatch.errors import StepwatchError
from stepwatch.files import read_lines
from stepwatch.link.connection import Connection
from stepwatch.link.keys import Keys
from stepwatch.link.status import BoardStatus
from ustepwatch._agents.survey import FOLDER
from ustepwatch.setup.chips import family

# Apart from the setup, which the board tells to whoever asks, and which the link can change.
WIFI_FILE = f"{FOLDER}/wifi.json"
_VERSION = 1
_LONGEST_NETWORK = 32  # bytes
_PASSWORD_BYTES = range(8, 65)
_HOST = re.compile(r"(?=.{1,253}$)[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*")
_OUTCOME_S = 55  # both ways of joining, and a call
_DOUBT_S = 8  # for which a radio may report a failure, and then join after all
_TROUBLES = {
    "radio": "its radio does not start: install the MicroPython that is made for this board",
    "password": "the Wi-Fi password is wrong: mend the second line of the --wifi file",
    "network": "it finds no such network: check the first line of the --wifi file, and that the "
    "network is in range and on 2.4 GHz",
    "joining": "it has not joined the network: check the --wifi file's name and password. For a "
    "network that is WPA3 only, a Pico W needs MicroPython 1.25 or later",
    "name": "it joined the network, where the monitor's name is unknown: give --to an IP address",
    "monitor": "it joined the network, but no monitor answers: run `stepwatch monitor --listen "
    "PORT`, and check --to and that computer's firewall",
    "key": "it reached a monitor that does not hold its key: copy {key} into the .keys folder "
    "beside that monitor's database. If the key is gone, flash with --wifi again",
}


@dataclass(frozen=True)
class Wifi:
    network: str = field(repr=False)  # whose line may have been swapped with the password's
    password: str = field(repr=False)
    host: str
    port: int

    def check_reach(self, platform: str) -> None:
        is_own = self.host in ("localhost", "0.0.0.0") or self.host.startswith("127.")
        if is_own and not family(platform).is_simulated:
            raise StepwatchError(
                f"to a board, {self.host} is the board itself: give --to the address that the "
                "monitor's computer has on your network"
            )

    def file(self, key: bytes) -> bytes:
        settings = vars(self) | {"version": _VERSION, "key": key.hex()}
        return json.dumps(settings, ensure_ascii=False).encode()


def read_wifi(path: str | Path | None, to: str | None) -> Wifi:
    """No error repeats the file's text, nor its name, which may be a password given by mistake."""
    if not (path and to):
        raise StepwatchError("--wifi FILE and --to HOST:PORT go together: give both")
    try:
        network, _, password = "\n".join(read_lines(path, "the --wifi file")).partition("\n")
    except OSError as error:
        raise _bad_file(f"cannot be read ({error.strerror})") from None
    if "\n" in password:
        raise _bad_file("holds more than two lines of text")
    if not 0 < len(network.encode()) <= _LONGEST_NETWORK:
        raise _bad_file(f"does not start with a name of 1 to {_LONGEST_NETWORK} bytes")
    if password and len(password.encode()) not in _PASSWORD_BYTES:
        raise _bad_file("has no Wi-Fi password of 8 to 64 characters")
    return Wifi(network, password, *_monitor_address(to))


def _bad_file(cause: str) -> StepwatchError:
    return StepwatchError(
        f"the --wifi file {cause}: put the network's name on its first line, "
        "and the password on its second"
    )


def _monitor_address(to: str) -> tuple[str, int]:
    host, _, port = to.lower().rpartition(":")
    try:
        if host.replace(".", "").isdigit():
            IPv4Address(host)
        if _HOST.fullmatch(host) and 0 < int(port) < 65536:
            return host, int(port)
    except ValueError:
        pass
    raise StepwatchError("write --to as an IPv4 address or a name, and a port: 192.168.1.20:7807")


def await_call(connection: Connection, status: BoardStatus, keys: Keys) -> str | None:
    """Follow its heartbeats on the cable. Return why it has not reached the monitor, if so."""
    deadline = time.monotonic() + _OUTCOME_S
    while status.wifi not in ("up", "name", "monitor", "key") and time.monotonic() < deadline:
        if status.wifi in ("radio", "password", "network"):
            deadline = min(deadline, time.monotonic() + _DOUBT_S)
        for frame in connection.read():
            status.update(frame, time.monotonic())
    if status.wifi == "up":
        return None
    return _TROUBLES.get(status.wifi, _TROUBLES["monitor"]).format(key=keys.folder / status.board)
