"""Where Home Assistant is, and the token that opens it."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from stepwatch.errors import StepwatchError
from stepwatch.files import read_text

TOKEN_VARIABLE = "STEPWATCH_HOME_ASSISTANT_TOKEN"
NEW_TOKEN = (
    "make a long-lived access token in Home Assistant, under your profile and Security, and put "
    f"it in {TOKEN_VARIABLE} or in --home-assistant-token FILE"
)
_PORTS = {"http": 80, "https": 443}
_OWN_PORT = 8123  # for a bare host
_TOKEN = re.compile(r"[!-~]{1,4096}")


@dataclass(frozen=True)
class Login:
    host: str
    port: int
    tls: bool
    token: str = field(repr=False)

    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_login(url: str, token_file: str | Path | None) -> Login:
    """No error repeats either argument, since a token may have been typed in its place."""
    has_scheme = "://" in url
    try:
        parts = urlsplit(url if has_scheme else f"http://{url}")
        port = parts.port or (_PORTS[parts.scheme] if has_scheme else _OWN_PORT)
        host = (parts.hostname or "").encode("idna").decode()
    except (ValueError, KeyError):
        host = ""
    if not host or parts.scheme not in _PORTS or "@" in url:
        raise StepwatchError(
            "write --home-assistant as your browser opens it, with no password, such as "
            "http://homeassistant.local:8123"
        )
    return Login(host, port, parts.scheme == "https", _token(token_file))


def _token(path: str | Path | None) -> str:
    token = os.environ.get(TOKEN_VARIABLE, "")
    if path is not None:
        try:
            token = read_text(path, "the --home-assistant-token file")
        except OSError as error:
            raise StepwatchError(
                f"cannot read --home-assistant-token ({error.strerror}): give a file that holds "
                "the token, since other users can see a command"
            ) from None
    if not _TOKEN.fullmatch(token := token.strip()):
        raise StepwatchError(f"--home-assistant needs a token, alone on a line: {NEW_TOKEN}")
    return token
