"""Read a file however its user saved it, and write one so that a failure loses nothing."""

import contextlib
import errno
import json
import os
import re
import secrets
from pathlib import Path

from stepwatch.errors import DiskFullError, StepwatchError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_MB = 1 << 20
_ANSI = "mbcs" if os.name == "nt" else "cp1252"  # Windows' own code page, or its commonest
_NAMED_ENCODING = re.compile(rb"(?:.*\n)?#.*coding[:=][ \t]*([-\w.]+)")  # as a program may have


def read_text(path: str | Path, called: str = "", most_mb: int = 1) -> str:
    """Errors say `called` for a path that may be a secret, typed in the place of its file."""
    with open(path, "rb") as file:
        content = file.read(most_mb * _MB + 1)
    if len(content) > most_mb * _MB:
        raise StepwatchError(f"{called or path} is over {most_mb} MB: check that it is the one")
    encodings: list[str] = [json.detect_encoding(content)]
    if encodings == ["utf-8"]:  # so it has no mark, and is not UTF-16
        named = _NAMED_ENCODING.match(content)
        encodings += [named[1].decode(), _ANSI] if named else [_ANSI]
    for encoding in encodings:
        with contextlib.suppress(UnicodeError, LookupError):
            if "\0" not in (text := content.decode(encoding)):
                return re.sub(r"\r{1,2}\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))
    raise StepwatchError(f"{called or path} is not plain text: save it again, as UTF-8")


def read_lines(path: str | Path, called: str = "") -> list[str]:
    """Return those that are not empty. Spaces at a line's end count only within quotes."""
    lines = filter(None, map(str.rstrip, read_text(path, called).split("\n")))
    return [line[1:-1] if re.fullmatch('".* "', line) else line for line in lines]


def write_whole(path: str | Path, content: bytes) -> None:
    """Replace the file at once, or leave it as it was."""
    if Path(path).exists() and not Path(path).is_file():  # /dev/stdout, say
        Path(path).write_bytes(content)
        return
    target = Path(path).resolve()
    temporary = target.with_name(f".stepwatch-{secrets.token_hex(4)}")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # or a power cut may leave an empty file in its place
        os.replace(temporary, target)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        temporary.unlink(missing_ok=True)


def unwritable(path: str | Path, error: OSError) -> StepwatchError:
    if error.errno in _NO_ROOM:
        return DiskFullError(f"cannot write {path}, since the disk is full: free some of it")
    return StepwatchError(f"cannot write {path}: {error.strerror}. Choose another place")


def refuse_to_overwrite(source: str | Path, *outputs: str | Path | None) -> None:
    for output in outputs:
        if (
            output
            and Path(output).exists()
            and Path(source).exists()
            and Path(output).samefile(source)
        ):
            raise StepwatchError(f"{output} is the input itself: choose another name to write to")
