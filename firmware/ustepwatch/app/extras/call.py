"""One connection to the monitor, on which every line is sealed. Nothing here waits."""

import os
import select
import socket
from binascii import hexlify
from hashlib import sha256

from ..._calls import CALL_MARK, LONGEST_SEALED, NONCE_BYTES, RECEIPT_BYTES, TAG_DIGITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# With its small pool full, a Pico's lwIP holds up even a non-blocking write for 10 seconds.
# So no more than this is ever on its way, whatever has become of the router or the monitor.
_MOST_UNCONFIRMED = 3 * RECEIPT_BYTES
_MOST_UNSENT = 4096  # bytes: a heartbeat and 16 channels' levels
_READ_BYTES = 256
_HASH_BLOCK = 64
_INNER_PAD = 0x36
_OUTER_PAD = 0x5C


class Hmac:
    """HMAC-SHA256 (RFC 2104) for keys of up to 64 bytes. MicroPython ships no hmac."""

    def __init__(self, key: bytes) -> None:
        key += bytes(_HASH_BLOCK - len(key))
        self._inner = bytes(byte ^ _INNER_PAD for byte in key)
        self._outer = bytes(byte ^ _OUTER_PAD for byte in key)

    def of(self, message: bytes) -> bytes:
        return sha256(self._outer + sha256(self._inner + message).digest()).digest()


class Call:
    """Its methods raise OSError or ValueError once it is of no more use."""

    def __init__(self, address: "Any", board: str, key: bytes) -> None:
        self.is_answered = self.is_proved = False
        self._hmac = Hmac(key)
        self._greeting = CALL_MARK + board.encode() + b" " + hexlify(os.urandom(NONCE_BYTES))
        self._unsent = [self._greeting + b"\n"]
        self._room = _MOST_UNCONFIRMED
        self._received = b""
        self._lines_in = self._lines_out = 0
        self._connecting: Any = select.poll()
        self._socket: Any = socket.socket()
        self._socket.setblocking(False)
        try:
            self._socket.connect(address)
        except OSError:  # "in progress", whose number differs by port; a write tells of any other
            pass
        self._connecting.register(self._socket, select.POLLOUT)

    def close(self) -> None:
        self._socket.close()

    def put(self, line: bytes) -> bool:
        """Return whether there was room for it."""
        if sum(map(len, self._unsent)) > _MOST_UNSENT:
            return False
        self._unsent.append(line + self._tag(b"board", self._lines_out, line) + b"\n")
        self._lines_out += 1
        return True

    def exchange(self) -> "bytes | None":
        """Send what can go, and return the monitor's next line once it is whole and sound."""
        if self._connecting and not self._connecting.poll(0):
            return None
        self._connecting = None
        self._flush()
        line = self._next_line()
        if line is None:
            return None
        if not self.is_answered:
            self._prove(line)
            return None
        line, tag = line[:-TAG_DIGITS], line[-TAG_DIGITS:]
        # A wrong tag ends the call and its key, so the time that this takes tells nothing of use.
        if tag != self._tag(b"monitor", self._lines_in, line):
            raise ValueError("forged")
        self._lines_in += 1
        if self.is_proved and not line:
            self._room += RECEIPT_BYTES
        self.is_proved = True
        return line

    def _prove(self, answer: bytes) -> None:
        if not answer.startswith(CALL_MARK):
            raise ValueError("no monitor")
        self._hmac = Hmac(self._hmac.of(self._greeting + answer))
        self.is_answered = True
        self.put(b"")

    def _tag(self, sender: bytes, number: int, line: bytes) -> bytes:
        return hexlify(self._hmac.of(sender + (" %d " % number).encode() + line))[:TAG_DIGITS]

    def _flush(self) -> None:
        unsent = self._unsent
        while unsent and self._room:
            count = self._socket.write(unsent[0][: self._room])
            if not count:
                return
            self._room -= count
            unsent[0] = unsent[0][count:]
            if not unsent[0]:
                unsent.pop(0)

    def _next_line(self) -> "bytes | None":
        if b"\n" not in self._received:
            data = self._socket.read(_READ_BYTES)
            if data == b"" or len(self._received) > LONGEST_SEALED:
                raise ValueError("ended, or endless")
            self._received += data or b""
        if b"\n" not in self._received:
            return None
        line, self._received = self._received.split(b"\n", 1)
        return line
