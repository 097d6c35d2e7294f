"""What a source says of a sensor, and the channel that it becomes."""

from collections.abc import Container
from dataclasses import dataclass
from itertools import count

from stepwatch.text import printable
from ustepwatch._wire import LONGEST_NAME


@dataclass(frozen=True)
class Sensor:
    key: str  # by which its source knows it for good
    name: str = ""  # a wish for its channel's, heeded only at first sight
    title: str = ""  # what is shown, which may change
    unit: str = ""
    kind: str = "level"  # or "counter", or "switch"
    origin: str = ""  # in words
    address: str = ""  # where its source finds it, if the key does not tell
    is_added: bool = False  # by its owner to a running board, so it stays whatever is offered

    def free_name(self, taken: Container[str]) -> str:
        endings = (f"_{number}" if number > 1 else "" for number in count(1))
        names = (cut(self.name or self.key, LONGEST_NAME - len(end)) + end for end in endings)
        return next(name for name in names if name not in taken)


def cut(text: str, most_bytes: int) -> str:
    return printable(text).encode(errors="replace")[:most_bytes].decode(errors="ignore")
