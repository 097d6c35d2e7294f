"""Save a detector to bytes. docs/formats.md describes them.

Each class has one method, `state(keep)`, which passes its values through `keep` and takes back what
that returns: the same values when saving, and the saved ones when restoring. Their order is the
format, so a change to any of them needs a new VERSION that still reads the old.
"""

from array import array
from struct import pack

from ._numbers import FLOAT_CODE
from ._wire import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MARK = b"SWS"
VERSION = 1


def save(detector: "Any") -> bytes:
    """Return all that a detector has seen and learnt."""
    data = bytearray(MARK + bytes((VERSION, ord(FLOAT_CODE))))

    def keep(*values: "Any") -> "Any":
        for value in values:
            _write(data, value)
        return values

    keep(type(detector).__name__)
    detector.state(keep)
    return bytes(data) + pack("<I", crc32(data))


def _write(data: bytearray, value: "Any") -> None:
    if value is None or isinstance(value, bool):
        data.append(0 if value is None else 1 + value)
    elif isinstance(value, int):
        data.extend(pack("<Bq", ord("q"), value))
    elif isinstance(value, str):
        data.extend(pack("<BI", ord("s"), len(value.encode())) + value.encode())
    elif isinstance(value, array):
        data.extend(pack("<BI", ord("a"), len(value)))
        for number in value:
            data.extend(pack("<" + FLOAT_CODE, number))
    elif isinstance(value, (list, tuple)):
        data.extend(pack("<BI", ord("l"), len(value)))
        for member in value:
            _write(data, member)
    else:
        data.extend(pack("<B" + FLOAT_CODE, ord("n"), value))
