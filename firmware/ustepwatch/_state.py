"""Save a detector to bytes. docs/formats.md describes them.

Each class has one method, `state(keep)`, which passes its values through `keep` and takes back what
that returns: the same values when saving, and the saved ones when restoring. Their order is the
format, so a change to any of them needs a new VERSION that still reads the old.
"""

from array import array
from struct import pack

from ._crc import crc32
from ._numbers import FLOAT_CODE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

MARK = b"SWS"
VERSION = 1
RESTARTING = "restart "  # begins the key of a save that is made just before a restart
_NUMBERS_AT_ONCE = 16


def save(detector: "Any") -> bytes:
    """Return all that a detector has seen and learnt."""
    data = bytearray()
    Writer(data.extend).write(type(detector).__name__, detector.state)
    return bytes(data)


class Writer:
    """Hands a state to `emit` in pieces, since a small heap may have no room for all of it."""

    def __init__(self, emit: "Callable[[bytes], object]") -> None:
        self._emit = emit
        self._crc = self._length = 0

    def write(self, name: str, state: "Callable[[Any], None]") -> int:
        """Return its length."""
        self._put(MARK + bytes((VERSION, ord(FLOAT_CODE))))
        self._keep(name)
        state(self._keep)
        self._put(pack("<I", self._crc))
        return self._length

    def _put(self, piece: bytes) -> None:
        self._crc = crc32(piece, self._crc)
        self._length += len(piece)
        self._emit(piece)

    def _keep(self, *values: "Any") -> "Any":
        for value in values:
            if value is None or isinstance(value, bool):
                self._put(pack("B", 0 if value is None else 1 + value))
            elif isinstance(value, int):
                self._put(pack("<Bq", ord("q"), value))
            elif isinstance(value, str):
                self._put(pack("<BI", ord("s"), len(value.encode())) + value.encode())
            elif isinstance(value, array):
                self._put(pack("<BI", ord("a"), len(value)))
                for at in range(0, len(value), _NUMBERS_AT_ONCE):
                    numbers = value[at : at + _NUMBERS_AT_ONCE]
                    self._put(pack("<%d%s" % (len(numbers), FLOAT_CODE), *numbers))
            elif isinstance(value, (list, tuple)):
                self._put(pack("<BI", ord("l"), len(value)))
                self._keep(*value)
            else:
                self._put(pack("<B" + FLOAT_CODE, ord("n"), value))
        return values
