"""Ask for a name's address without waiting. getaddrinfo can wait for longer than a watchdog."""

import os
import socket
from struct import pack, unpack_from

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DNS_PORT = 53
_MULTICAST = ("224.0.0.251", 5353)  # asked from another port, it answers as DNS does (RFC 6762)
_LONGEST_ANSWER = 512
_RECURSIVE = 0x100
_ADDRESS = 1  # a record's type
_INTERNET = 1  # and its class
_POINTER = 0xC0  # to the rest of a name, elsewhere
_HEADER_BYTES = 12
_QUESTION_BYTES = 4  # after its name
_RECORD_BYTES = 10  # between its name and its data


class Lookup:
    def __init__(self, name: str, server: str) -> None:
        self._id = os.urandom(2)
        is_local = name.endswith(".local")
        query = self._id + pack(">5H", 0 if is_local else _RECURSIVE, 1, 0, 0, 0)
        for label in name.split(".") + [""]:
            query += bytes([len(label)]) + label.encode()
        self._query = query + pack(">2H", _ADDRESS, _INTERNET)
        server, port = _MULTICAST if is_local else (server, _DNS_PORT)
        self._server: Any = socket.getaddrinfo(server, port)[0][-1]
        self._socket: Any = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def close(self) -> None:
        self._socket.close()

    def ask(self) -> None:
        self._socket.sendto(self._query, self._server)

    def answer(self) -> "str | None":
        try:
            reply = self._socket.recv(_LONGEST_ANSWER)
        except OSError:  # none yet
            return None
        if reply[:2] != self._id:
            return None
        questions, answers = unpack_from(">2H", reply, 4)
        at = _HEADER_BYTES
        for _ in range(questions):
            at = _after_name(reply, at) + _QUESTION_BYTES
        for _ in range(answers):
            at = _after_name(reply, at)
            kind, _, _, length = unpack_from(">HHIH", reply, at)
            at += _RECORD_BYTES
            if kind == _ADDRESS:
                return "%d.%d.%d.%d" % unpack_from("4B", reply, at)
            at += length
        raise ValueError("no such name")


def _after_name(reply: bytes, at: int) -> int:
    while 0 < reply[at] < _POINTER:
        at += 1 + reply[at]
    return at + (2 if reply[at] else 1)
