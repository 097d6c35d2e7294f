"""The monitor's end of one connection from a board. docs/formats.md describes its lines."""

import hmac
import re
import secrets
import socket
import time
from collections.abc import Callable, Iterator

from stepwatch.link.keys import KEY_BYTES
from ustepwatch._calls import CALL_MARK, LONGEST_SEALED, NONCE_BYTES, RECEIPT_BYTES, TAG_DIGITS
from ustepwatch._wire import LINE_MARK

_GREETING = re.compile(CALL_MARK + b"([0-9a-f]{1,64}) [0-9a-f]{%d}" % (2 * NONCE_BYTES))
_LONGEST_GREETING = 128
_READ_BYTES = 4096


class WrongTag(ConnectionError):
    pass


class Call:
    """Its methods raise OSError once it is of no more use."""

    def __init__(self, connection: socket.socket, host: str) -> None:
        self.socket, self.host = connection, host
        self.heard = time.monotonic()  # when it began, or last brought a sound frame
        self.board = ""
        self.key = self._session_key = b""
        self._received = b""
        self._lines_in = self._lines_out = self._unconfirmed = 0

    def shake_hands(self, key_of: Callable[[str], bytes | None]) -> bool:
        """Take what has come, and return whether the caller has now proved its key."""
        self._receive(_LONGEST_GREETING)
        for line in self._lines(_LONGEST_GREETING):
            if self.board:
                self._unsealed(line)
                return True
            if not (greeting := _GREETING.fullmatch(line)):
                raise ConnectionError("it is no board")
            self.board = greeting[1].decode()
            # An unknown board fails as one with a wrong key does, so no one learns which are known.
            self.key = key_of(self.board) or secrets.token_bytes(KEY_BYTES)
            answer = CALL_MARK + secrets.token_hex(NONCE_BYTES).encode()
            self._session_key = hmac.digest(self.key, line + answer, "sha256")
            self.socket.sendall(answer + b"\n" + self._sealed(b""))
        return False

    def read(self) -> bytes:
        """Return the frames that arrive within the socket's timeout."""
        self._receive(_READ_BYTES)
        frames = [self._unsealed(line) for line in self._lines(LONGEST_SEALED)]
        own = LINE_MARK + self.board.encode() + b" "
        if not all(frame.startswith(own) and frame.count(LINE_MARK) == 1 for frame in frames):
            raise ConnectionError("it spoke for another board")
        if frames:
            self.heard = time.monotonic()
        receipts, self._unconfirmed = divmod(self._unconfirmed, RECEIPT_BYTES)
        self.write(b"\n" * receipts)
        return b"".join(frame + b"\n" for frame in frames)

    def write(self, data: bytes) -> None:
        if data:
            self.socket.sendall(b"".join(map(self._sealed, data.splitlines())))

    def _receive(self, most: int) -> None:
        try:
            data = self.socket.recv(most)
        except (TimeoutError, BlockingIOError):
            return
        if not data:
            raise ConnectionError("it hung up")
        self._received += data
        self._unconfirmed += len(data)

    def _lines(self, longest: int) -> Iterator[bytes]:
        while b"\n" in self._received[:longest]:
            line, _, self._received = self._received.partition(b"\n")
            yield line
        if len(self._received) >= longest:
            raise ConnectionError("a line was too long")

    def _sealed(self, line: bytes) -> bytes:
        self._lines_out += 1
        return line + self._tag(b"monitor", self._lines_out - 1, line) + b"\n"

    def _unsealed(self, sealed: bytes) -> bytes:
        line, tag = sealed[:-TAG_DIGITS], sealed[-TAG_DIGITS:]
        if not hmac.compare_digest(tag, self._tag(b"board", self._lines_in, line)):
            raise WrongTag("a line was not the board's")
        self._lines_in += 1
        return line

    def _tag(self, sender: bytes, number: int, line: bytes) -> bytes:
        digest = hmac.digest(self._session_key, b"%s %d %s" % (sender, number, line), "sha256")
        return digest.hex()[:TAG_DIGITS].encode()
