"""From a file or stdin to lines of text."""

import codecs
import gzip
import io
import re
import shutil
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, cast

from stepwatch.errors import StepwatchError
from stepwatch.logs.context import LONGEST_LINE, Context, check_size

_BLOCK = 1 << 19
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950"]
# Colour codes from a terminal, and marks that joined files or a power cut leave behind.
_CLUTTER = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\0\x1a\ufeff\u200b]+")
_TOKEN = re.compile(r"[^\s,;|:=]+")


class _Rejoined(io.RawIOBase):
    """A stream with its first bytes put back, so that a pipe can be looked into."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "memoryview") -> int:  # type: ignore[override]
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_bytes(path: str | Path) -> Iterator[tuple[bytes, IO[bytes]]]:
    """Yield the start of the content, unzipped if need be, and a stream of all of it."""
    with ExitStack() as stack:
        stream: IO[bytes] = (
            sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        )
        try:
            head = stream.read(_BLOCK)
            if head.startswith(b"\x1f\x8b"):
                stream = cast("IO[bytes]", gzip.GzipFile(fileobj=_Rejoined(head, stream)))
                head = stream.read(_BLOCK)
            yield head, io.BufferedReader(_Rejoined(head, stream))
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise StepwatchError(f"its gzip data is damaged ({error}): copy it again") from None


@contextmanager
def seekable(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    with SpooledTemporaryFile(1 << 26) as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield copy


def _encoding(head: bytes, context: Context) -> str:
    if context.encoding:
        try:
            b"".decode(context.encoding)
            "a".encode(context.encoding)
        except LookupError:
            raise StepwatchError(f"no encoding is named {context.encoding!r}: try cp1252") from None
        return context.encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    is_wide = max(even, odd) > len(head) / 4
    for mark, name in _MARKS.items():
        if head.startswith(mark) and (is_wide or name == "utf-8"):  # boot noise can mimic a mark
            return name
    if is_wide and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    text = head.decode("utf-8", "replace")[:-1]
    if len(re.findall(r"[\x01-\x08\x0e-\x1a]", text)) > 0.05 * len(text) + 50:
        raise StepwatchError("it is not text, .xlsx or .npy: export it as CSV")
    bad = text.count("\ufffd")
    if not bad or len(text) - len(text.encode("ascii", "ignore")) > 4 * bad:
        return "utf-8"
    return _code_page(head, context)


def _code_page(head: bytes, context: Context) -> str:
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
    tail = ""
    lines: list[str] = []
    total = 0
    while block := text.read(_BLOCK):
        if any(character in block for character in "\x1b\0\x1a\ufeff\u200b"):
            length, block = len(block), _CLUTTER.sub("", block)
            total += length if not block else 0  # so that endless clutter meets the limit too
        *whole, tail = (tail + block).split("\n")
        if max(len(tail), *map(len, whole or [""])) > LONGEST_LINE:
            raise StepwatchError(
                f"it has a line of over {LONGEST_LINE:,} characters: save it with a reading a line"
            )
        total += len(whole)
        check_size(total)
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
