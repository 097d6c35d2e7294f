"""Bytes from a board to frames, and commands to bytes."""

import math
import re
import zlib
from dataclasses import dataclass
from urllib.parse import unquote

from ustepwatch._wire import LINE_MARK, LONGEST_LINE, decode, encode

MOST_SENSORS = 1000  # of a board on this computer
_LONGEST_LINE = LONGEST_LINE + 18 * MOST_SENSORS  # since it sends all their readings in one
_HEAD = re.compile(r"([0-9a-f]{1,64}) ([0-9a-f]{1,16}) (\d{1,10}) (\d{1,10}\.\d{3}) ([a-z]+)")
_OTHER_VERSION = re.compile(rb"#SW(?!1 )\d+ [0-9a-f]+ [0-9a-f]+ \d+ [\d.]+ beat ")


@dataclass(frozen=True)
class Frame:
    board: str
    boot: str
    sequence: int
    uptime_s: float
    kind: str
    fields: dict[str, str]

    def number(self, name: str) -> float | None:
        """Return a field as a finite number, if it is one."""
        try:
            value = float(self.fields[name])
        except (KeyError, ValueError):
            return None
        return value if math.isfinite(value) else None

    def count(self, name: str) -> int:
        return int(min(max(self.number(name) or 0, 0), 2**53))


def own_id(board: str) -> str:
    """Return the id in a board's frames. A monitor adds -2 and so on to that of a twin."""
    return board.partition("-")[0]


def command(kind: str, boot: str = "-", sequence: int = 0, **fields: str) -> bytes:
    """The fields' values must be free of spaces."""
    words = (f"{name}={value}" for name, value in fields.items())
    return encode(" ".join(["-", boot, str(sequence), "0", kind, *words]))


def checksum(text: bytes) -> str:
    """Return the id that a board gives a file."""
    return f"{zlib.crc32(text):08x}"


class FrameParser:
    """Takes bytes in any pieces, and holds at most one line's worth of them."""

    def __init__(self) -> None:
        self._tail = b""
        self.damaged = 0  # lines that began as frames
        self.other_version = False

    def feed(self, data: bytes) -> list[Frame]:
        *lines, tail = re.split(rb"[\r\n]", self._tail + data)
        self._tail = tail[-_LONGEST_LINE:]
        frames = []
        for line in lines:
            if frame := _parse(line[-_LONGEST_LINE:]):
                frames.append(frame)
            elif LINE_MARK in line:
                self.damaged += 1
            elif _OTHER_VERSION.search(line[-_LONGEST_LINE:]):
                self.other_version = True
        return frames


def _parse(line: bytes) -> Frame | None:
    try:
        words = decode(line)
    except UnicodeError:
        return None
    if not words or not (head := _HEAD.fullmatch(" ".join(words[:5]))):
        return None
    fields = {
        name: unquote(value) for name, _, value in (word.partition("=") for word in words[5:])
    }
    return Frame(head[1], head[2], int(head[3]), float(head[4]), head[5], fields)
