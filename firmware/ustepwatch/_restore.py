"""Bring a detector back from the bytes that _state.py made of it."""

from array import array
from struct import calcsize, pack, unpack_from

from ._state import MARK, VERSION
from ._wire import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONSTANTS = (None, False, True)


def restore(detector: "Any", data: bytes) -> None:
    """Bring a detector of the same settings to where `save` found one, or raise ValueError."""
    if not is_sound(data):
        raise ValueError("this is no saved state, or it is damaged")
    if data[3] != VERSION:
        raise ValueError("this state is from a newer stepwatch: update this one")
    detector.reset()  # of what is not saved, but worked out again
    reader = _Reader(data)
    try:
        if reader.keep("") != [type(detector).__name__]:
            raise ValueError
        detector.state(reader.keep)
        if reader.at != len(data) - 4:
            raise ValueError
    except Exception:  # values out of place can fail in any way
        detector.reset()
        raise ValueError("this state is from a detector with other settings")


def is_sound(data: bytes) -> bool:
    return len(data) > 8 and data[:3] == MARK and data[-4:] == pack("<I", crc32(data[:-4]))


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.at = 5

    def keep(self, *values: "Any") -> "Any":
        return [self._read(value) for value in values]

    def _read(self, present: "Any") -> "Any":
        tag, number = self._unpack("B"), chr(self._data[4])
        if isinstance(present, array) != (tag == ord("a")):
            raise ValueError
        if tag < len(_CONSTANTS):
            return _CONSTANTS[tag]
        if chr(tag) in "qn":
            return self._unpack("q" if chr(tag) == "q" else number)
        length = self._unpack("I")
        if chr(tag) == "s":
            self.at += length
            return self._data[self.at - length : self.at].decode()
        if chr(tag) == "l":
            return [self._read(None) for _ in range(length)]
        if length != len(present):
            raise ValueError
        for index in range(length):  # in place, since a small heap may have no room for two
            present[index] = self._unpack(number)
        return present

    def _unpack(self, code: str) -> "Any":
        self.at += calcsize("<" + code)
        return unpack_from("<" + code, self._data, self.at - calcsize("<" + code))[0]
