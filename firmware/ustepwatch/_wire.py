"""The serial line format, shared with the host. docs/formats.md describes it.

    #SW1 <board> <boot> <sequence> <uptime> <kind> <name>=<value> ... *<CRC-32>

It starts with "#" so that a line which reaches a board's REPL is only a comment.
"""

from binascii import hexlify

from ._crc import crc32

LINE_MARK = b"#SW1 "
LONGEST_LINE = 512
LONGEST_NAME = 40  # bytes
LONGEST_UNIT = 16
MOST_CHANNELS = 16
EVENTS = ("alarm", "fault", "recovered", "settled", "cleared", "paused", "resumed")
# Of alarm. Saved events hold their places, so add only at the end.
KINDS = (
    "level",
    "range",
    "cycle",
    "spread",
    "counter",
    "angle",
    "limit",
    "slope",
    "pace",
    "stay",
    "against",
    "running",
)
FAULTS = (None, "unreadable", "stuck", "dead")


def encode(words: str) -> bytes:
    line = LINE_MARK + words.encode()
    return line + (" *%08x\r\n" % crc32(line)).encode()


def decode(line: bytes) -> "list[str] | None":
    """Return the words of a frame that ends this line, if it holds a sound one."""
    line = line[max(0, line.rfind(LINE_MARK)) :].rstrip()
    if not line.startswith(LINE_MARK) or line[-10:] != (" *%08x" % crc32(line[:-10])).encode():
        return None
    return line[len(LINE_MARK) : -10].decode().split(" ")


def hex_of(data: "bytes | bytearray") -> str:
    return hexlify(bytes(data)).decode()


def escape(text: str) -> str:
    """Percent-encode all that could be taken for a frame's own punctuation."""
    return "".join(
        chr(byte) if 44 < byte < 123 and byte != 61 else "%%%02X" % byte for byte in text.encode()
    )
