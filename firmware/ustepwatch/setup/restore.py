"""Bring a detector back from what _state.py made of it.

It reads a stream piece by piece, since a small heap may have no room for a whole state.
"""

from array import array
from io import BytesIO
from struct import calcsize, pack, unpack

from .._crc import crc32
from .._state import MARK, VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CONSTANTS = (None, False, True)
_CRC_BYTES = 4
_CHUNK = 128


def restore(detector: "Any", data: bytes) -> None:
    """Bring a detector of the same settings to where `save` found one, or raise ValueError."""
    if not (data[: len(MARK)] == MARK and is_sound(BytesIO(data), len(data))):
        raise ValueError("this is no saved state, or it is damaged")
    if data[len(MARK)] != VERSION:
        raise ValueError("this state is from a newer stepwatch: update this one")
    restore_from(detector, BytesIO(data), len(data))


def is_sound(stream: "Any", length: int) -> bool:
    crc, left = 0, length - _CRC_BYTES
    while left > 0 and (chunk := stream.read(min(left, _CHUNK))):
        crc, left = crc32(chunk, crc), left - len(chunk)
    return length > _CRC_BYTES + len(MARK) and stream.read(_CRC_BYTES) == pack("<I", crc)


def restore_from(detector: "Any", stream: "Any", length: int) -> None:
    detector.reset()  # of what is not saved, but worked out again
    try:
        Reader(stream, length).read(type(detector).__name__, detector.state)
    except MemoryError:
        raise
    except Exception:  # values out of place can fail in any way
        detector.reset()
        raise ValueError("this state is from a detector with other settings")


class Reader:
    """The counterpart of _state.Writer, for a state that is sound."""

    def __init__(self, stream: "Any", length: int) -> None:
        self._stream, self._left = stream, length - _CRC_BYTES

    def read(self, name: str, state: "Callable[[Any], None]") -> None:
        if self._take(len(MARK)) != MARK or self._unpack("B") != VERSION:
            raise ValueError
        self._float_code = self._take(1).decode()
        if self._keep("") != [name]:
            raise ValueError
        state(self._keep)
        if self._left:
            raise ValueError

    def _keep(self, *values: "Any") -> "Any":
        return [self._value(value) for value in values]

    def _value(self, present: "Any") -> "Any":
        tag = self._unpack("B")
        if isinstance(present, array) != (tag == ord("a")):
            raise ValueError
        if tag < len(_CONSTANTS):
            return _CONSTANTS[tag]
        if chr(tag) in "qn":
            return self._unpack("q" if chr(tag) == "q" else self._float_code)
        length = self._unpack("I")
        if chr(tag) == "s":
            return self._take(length).decode()
        if chr(tag) == "l":
            return [self._value(None) for _ in range(length)]
        if length != len(present):
            raise ValueError
        for index in range(length):  # in place, since there may be no room for two
            present[index] = self._unpack(self._float_code)
        return present

    def _unpack(self, code: str) -> "Any":
        return unpack("<" + code, self._take(calcsize("<" + code)))[0]

    def _take(self, count: int) -> bytes:
        self._left -= count
        if self._left < 0:
            raise ValueError
        return self._stream.read(count)
