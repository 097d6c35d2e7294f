"""One connection to Home Assistant's WebSocket API."""

import json
import logging
import socket
import ssl
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from websockets.exceptions import InvalidHandshake, WebSocketException
from websockets.sync.client import ClientConnection, connect

from stepwatch.errors import StepwatchError
from stepwatch.hosted.home_assistant.login import NEW_TOKEN, Login

_OPENING_S = 10
_ANSWER_S = 120  # a day's history from an SD card
_CLOSING_S = 1
_LONGEST_MESSAGE = 64 << 20
_UNHEARD = logging.Logger("websockets", logging.CRITICAL + 1)  # its debug lines hold the token


class Lost(StepwatchError):
    """Home Assistant may come back."""


class WrongToken(StepwatchError):
    """Trying again could get this computer banned."""


class Refused(Exception):
    """It lacks a command, or keeps it from this user."""


class Client:
    def __init__(self, connection: ClientConnection) -> None:
        self._connection, self._ids = connection, count(1)
        self._events: deque[dict[str, Any]] = deque()

    def ask(self, command: str, **fields: Any) -> Any:
        return self._await(self._send(command, fields), "result").get("result")

    def subscribe(self, command: str, **fields: Any) -> Any:
        """Return the first event. Later ones come from `event`."""
        return self._await(self._send(command, fields), "event")["event"]

    def render(self, template: str, **variables: Any) -> Any:
        number = self._send("render_template", {"template": template, "variables": variables})
        rendered = self._await(number, "event")["event"].get("result")
        self.ask("unsubscribe_events", subscription=number)
        self._events = deque(event for event in self._events if event["id"] != number)
        return rendered

    def event(self, timeout_s: float) -> Any:
        """Return the next event of a subscription, or None."""
        try:
            return (self._events.popleft() if self._events else self._next(timeout_s)).get("event")
        except TimeoutError:
            return None

    def _send(self, command: str, fields: dict[str, Any]) -> int:
        number = next(self._ids)
        self._connection.send(json.dumps({"id": number, "type": command, **fields}))
        return number

    def _await(self, number: int, kind: str) -> dict[str, Any]:
        deadline = time.monotonic() + _ANSWER_S
        while True:
            message = self._next(deadline - time.monotonic())
            if message.get("id") != number:
                self._events.append(message)
            elif message.get("success") is False:
                raise Refused(message.get("error"))
            elif message["type"] == kind:
                return message

    def _next(self, timeout_s: float) -> dict[str, Any]:
        return _message(self._connection, timeout_s)


@contextmanager
def connected(login: Login) -> Iterator[Client]:
    """Whatever breaks the connection within the block is raised as `Lost`."""
    try:
        with (
            socket.create_connection((login.host, login.port), _OPENING_S) as sock,
            _opened(sock, login) as connection,
        ):
            _log_in(connection, login)
            yield Client(connection)
    except (OSError, WebSocketException) as error:
        raise Lost(f"Home Assistant at {login.address()} {_trouble(error)}") from None
    except (Refused, LookupError, TypeError) as error:  # its API is not all documented
        raise Lost(
            f"Home Assistant's answer was not understood ({type(error).__name__}): update stepwatch"
        ) from None


def _opened(sock: socket.socket, login: Login) -> Any:
    """With a socket of ours, no proxy or redirection can lead the token elsewhere."""
    sock.settimeout(None)
    try:
        return connect(
            f"{'wss' if login.tls else 'ws'}://{login.address()}/api/websocket",
            sock=sock,
            open_timeout=_OPENING_S,
            close_timeout=_CLOSING_S,
            max_size=_LONGEST_MESSAGE,
            max_queue=None,  # since Home Assistant drops a client that reads slowly
            logger=_UNHEARD,
        )
    except ValueError as error:
        if isinstance(error, ssl.SSLError):
            raise
        raise InvalidHandshake from None  # it was redirected


def _log_in(connection: ClientConnection, login: Login) -> None:
    if _message(connection, _OPENING_S)["type"] != "auth_required":
        raise InvalidHandshake
    connection.send(json.dumps({"type": "auth", "access_token": login.token}))
    if _message(connection, _OPENING_S)["type"] != "auth_ok":
        raise WrongToken(
            f"Home Assistant at {login.address()} refused the token: {NEW_TOKEN}. "
            "Then start the monitor again"
        )


def _message(connection: ClientConnection, timeout_s: float) -> dict[str, Any]:
    try:
        message = json.loads(connection.recv(max(timeout_s, 0)))
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict) or "type" not in message:
        raise InvalidHandshake
    return message


def _trouble(error: Exception) -> str:
    match error:
        case ssl.SSLCertVerificationError():
            return (
                f"has a certificate that is not trusted ({error.verify_message}): use the name "
                "that is on it, and if you signed it yourself, put its file in SSL_CERT_FILE"
            )
        case ssl.SSLError() | InvalidHandshake():
            return (
                "does not answer as Home Assistant does: check the port, http or https, and that "
                "it has not banned this computer"
            )
        case OSError():
            cause = error.strerror or "no answer"
            return f"cannot be reached ({cause}): check the address, and that it is running"
    return "has closed the connection: check that it is running"
