"""Results go to stdout; notes and warnings to stderr."""

import json
import sys
from collections.abc import Mapping

from stepwatch.text import printable


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def say(message: str = "") -> None:
    print(printable(message), flush=True)


def print_json(fields: Mapping[str, object]) -> None:
    print(json.dumps({name: value for name, value in fields.items() if value is not None}))
