"""From a file or stdin to lines of text."""

import gzip
import io
import json
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, cast

from stepwatch.errors import StepwatchError
from stepwatch.logs.context import Context, check_lines, check_size

_BLOCK = 1 << 19
_LONGEST_WIDE_LINE = 1 << 20  # of a table with time across it: a year of quarter hours
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950"]
# Colour codes from a terminal, and marks that joined files or a power cut leave behind.
_CLUTTER = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\0\x1a\ufeff\u200b]+")
_TOKEN = re.compile(r"[^\s,;|:=]+")


@contextmanager
def open_bytes(path: str | Path) -> Iterator[tuple[bytes, IO[bytes]]]:
    """Yield the start of the content, unzipped if need be, and a stream of all of it."""
    with nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb") as file:
        try:
            stream = io.BufferedReader(cast("io.RawIOBase", file), _BLOCK)
            if stream.peek().startswith(b"\x1f\x8b"):
                unzipped = gzip.GzipFile(fileobj=stream)
                stream = io.BufferedReader(cast("io.RawIOBase", unzipped), _BLOCK)
            yield stream.peek(), stream
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise StepwatchError(f"its gzip data is damaged ({error}): copy it again") from None


def _encoding(head: bytes, context: Context) -> str:
    if context.encoding:
        try:
            "a".encode(context.encoding)
        except LookupError:
            raise StepwatchError(f"no encoding is named {context.encoding!r}: try cp1252") from None
        return context.encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    is_wide = max(even, odd) > len(head) / 4 and (head[0] > 0xFD or head[:4].count(0) in (2, 3))
    if is_wide:  # a mark alone may be boot noise
        return json.detect_encoding(head)
    text = head.decode("utf-8", "replace")[:-1]
    if len(re.findall(r"[\x01-\x08\x0e-\x1a]", text)) > 0.05 * len(text) + 50:
        raise StepwatchError("it is not text, .xlsx or .npy: export it as CSV")
    bad = text.count("\ufffd")
    if not bad or text[:1] == "\ufeff" or len(text) - len(text.encode("ascii", "ignore")) > 4 * bad:
        return "utf-8"
    foreign = b"\n".join([line for line in head.splitlines() if not line.isascii()][:50])
    name = "cp1252"
    if re.search(rb"[\x80-\xff]{4}", foreign):  # whole words, not just an accent or a degree sign
        from charset_normalizer import from_bytes

        guess = from_bytes(foreign, cp_isolation=_CODE_PAGES).best()
        name = guess.encoding if guess else name
    context.tell(f"it is not all UTF-8, so it was read as {name}; --encoding names another")
    return name


def line_blocks(head: bytes, stream: IO[bytes], context: Context) -> Iterator[list[str]]:
    """Yield the lines, a block at a time, less a last line that was cut off."""
    text = io.TextIOWrapper(stream, _encoding(head, context), errors="replace")
    tail, lines, total = "", list[str](), 0
    while block := text.read(_BLOCK):
        if any(character in block for character in "\x1b\0\x1a\ufeff\u200b"):
            length, block = len(block), _CLUTTER.sub("", block)
            total += length if not block else 0  # so that endless clutter meets the limit too
        *whole, tail = (tail + block).split("\n")
        if len(tail) > _LONGEST_WIDE_LINE:
            check_lines([tail])
        total += len(whole)
        check_size(1, total)
        lines = (lines + whole[-200:])[-200:]
        yield whole
    if _is_cut_off(tail, lines):
        context.skip("cut-off last line", tail)
    elif tail:
        yield [tail]


def _is_cut_off(last: str, earlier: list[str]) -> bool:
    """Tell whether a last line with no line end is shorter than a whole line ever is."""
    before = [_TOKEN.findall(line) for line in earlier[len(earlier) // 2 :]]
    tokens = _TOKEN.findall(last)
    if len(before) < 3 or not re.search(r"\d", last) or len(tokens) > max(map(len, before)):
        return False
    return all(len(tokens[-1]) < len(line[-1]) for line in before if len(line) == len(tokens))
