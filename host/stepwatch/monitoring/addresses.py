"""Where the monitor's servers listen."""

import socket

from stepwatch.errors import StepwatchError


def listening_address(option: str, address: str) -> tuple[str, int]:
    host, _, port = str(address).rpartition(":")
    if not (port.isdecimal() and 0 < int(port) < 65536):
        raise StepwatchError(f"write {option} as PORT or HOST:PORT, such as 8080")
    return host.strip("[]") or "127.0.0.1", int(port)


def page_url(address: str) -> str:
    host, port = listening_address("--web", address)
    host = socket.gethostname() if host in ("0.0.0.0", "::") else host
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
