"""Write a file so that a failure loses nothing."""

import os
import secrets
from pathlib import Path

from stepwatch.errors import StepwatchError


def write_whole(path: str | Path, content: bytes) -> None:
    """Replace the file at once, or leave it as it was."""
    if Path(path).exists() and not Path(path).is_file():  # /dev/stdout, say
        Path(path).write_bytes(content)
        return
    target = Path(path).resolve()
    temporary = target.with_name(f".stepwatch-{secrets.token_hex(4)}")
    try:
        temporary.write_bytes(content)
        os.replace(temporary, target)
    except OSError as error:
        raise StepwatchError(
            f"cannot write {path}: {error.strerror}. Choose another place"
        ) from None
    finally:
        temporary.unlink(missing_ok=True)


def refuse_to_overwrite(source: str | Path, *outputs: str | Path | None) -> None:
    for output in outputs:
        if (
            output
            and Path(output).exists()
            and Path(source).exists()
            and Path(output).samefile(source)
        ):
            raise StepwatchError(f"{output} is the input itself: choose another name to write to")
