"""Event logs such as openHAB's, whose lines say that an item changed from one state to another."""

import re

from stepwatch.logs.context import mostly
from stepwatch.logs.numbers import is_missing, is_reading
from stepwatch.logs.printed import Record

_EVENT = re.compile(r" (changed from|updated to|received command|predicted to become) |Event *\]")
_ITEM = (
    r"(?:(?P<count>[\d.]+)\W+)?(?:.*\])?[-:\s]*(?:(?:Item|Group) (?='))?'?(?P<name>[^\]]*?)'?:? "
)
_STATE = r" (?P<state>.+?)(?: through \S+)?(?: \(source: .*)?\.?\s*"
_CHANGED = re.compile(rf"{_ITEM}(?:state |has )?changed from .+? to{_STATE}")
_UPDATED = re.compile(rf"{_ITEM}(?:state )?updated to{_STATE}")
_LONGEST = 500  # characters, of a line that may hold a reading


def is_event_log(lines: list[str]) -> bool:
    return mostly(map(_EVENT.search, lines))


class StateChanges:
    """Reads an item's new state. A command is none, and an update would repeat a change."""

    def __init__(self, sample: list[str]) -> None:
        self._pattern = _CHANGED
        if not any(map(self, sample)):
            self._pattern = _UPDATED

    def __call__(self, line: str) -> Record:
        if len(line) > _LONGEST or not (match := self._pattern.fullmatch(line)):
            return {}
        state = "" if match["state"] == "UNDEF" else match["state"]
        if not (is_reading(state) or is_missing(state)):
            return {}
        return ({"column 1": match["count"]} if match["count"] else {}) | {match["name"]: state}
