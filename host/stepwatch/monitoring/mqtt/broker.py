"""Where the MQTT broker is, and how to log in to it."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from stepwatch.errors import StepwatchError
from stepwatch.files import read_lines
from stepwatch.link.tls import read_certificates

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_TOPIC = re.compile(r"[\w-]+(/[\w-]+)*", re.ASCII)


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: bool
    ca: str | None  # as PEM
    prefix: str
    discovery: str | None  # Home Assistant's prefix
    username: str | None
    password: str | None = field(repr=False)
    incidents: bool = False  # whether any will be published


def parse_broker(
    url: str, credentials: str | Path | None, ca: str | Path | None, discovery: str
) -> Broker:
    if "@" in url:
        raise StepwatchError(
            "other users can see a password in --mqtt: set STEPWATCH_MQTT_USERNAME and "
            "STEPWATCH_MQTT_PASSWORD, or use --mqtt-credentials"
        )
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        port = parts.port or _PORTS[parts.scheme]
        host = (parts.hostname or "").encode("idna").decode()
    except (ValueError, KeyError):
        host = ""
    if not host or parts.scheme not in _PORTS or parts.query or "#" in url:
        raise StepwatchError("write --mqtt as mqtt://HOST[:PORT][/PREFIX], or mqtts:// for TLS")
    prefix = parts.path.strip("/") or "stepwatch"
    if not (_TOPIC.fullmatch(prefix) and _TOPIC.fullmatch(discovery)):
        raise StepwatchError("an MQTT prefix takes only letters, digits, - and _, between slashes")
    if ca and parts.scheme != "mqtts":
        raise StepwatchError("--mqtt-ca is for TLS: start --mqtt with mqtts://")
    root = None if discovery == "off" else discovery
    trusted = read_certificates(ca) if ca else None
    return Broker(host, port, parts.scheme == "mqtts", trusted, prefix, root, *_login(credentials))


def _login(path: str | Path | None) -> tuple[str | None, str | None]:
    if path is None:
        return os.environ.get("STEPWATCH_MQTT_USERNAME"), os.environ.get("STEPWATCH_MQTT_PASSWORD")
    if len(lines := read_lines(path)) != 2:
        raise StepwatchError(f"{path} must hold two lines: the user's name, then the password")
    return lines[0], lines[1]
