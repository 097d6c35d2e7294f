"""A board's end of a Wi-Fi call, written from docs/formats.md."""

import contextlib
import hmac
import socket

from ustepwatch._wire import encode


class Caller:
    def __init__(self, connection, board, key):
        self.socket, self.board, self.sent, self._count = connection, board, b"", 0
        greeting = f"#SWK1 {board} {'ab' * 16}".encode()
        self.send(greeting + b"\n")
        answer = connection.recv(39, socket.MSG_WAITALL).rstrip()
        self._key = hmac.digest(key, greeting + answer, "sha256")
        self.send(self.sealed(b""))

    def sealed(self, line):
        tag = hmac.digest(self._key, b"board %d %s" % (self._count, line), "sha256")
        self._count += 1
        return line + tag.hex()[:32].encode() + b"\n"

    def alarm(self, number, board=None, before=b""):
        words = f"{board or self.board} 0badcafe {number} 5.000 alarm channel=x at=4 value={number}"
        return self.sealed(before + encode(words).rstrip())

    def send(self, data):
        self.sent += data
        with contextlib.suppress(ConnectionError):
            self.socket.sendall(data)
