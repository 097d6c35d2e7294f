"""Note which limit each alarm has passed. A board does not say, and its limits may change."""

from collections import defaultdict, deque
from dataclasses import replace

from stepwatch.boards.setup import limits_of, parse_setup, side_of
from stepwatch.database.events import OF_A_LEVEL, ROUNDING, Event
from stepwatch.database.store import LIMIT_NOTE
from stepwatch.link.frames import Frame
from stepwatch.monitoring.journal import Journal

_MOST_EARLY = 64  # twice a board's usual queue
_LONGEST_HOLD_S = 60  # passing a limit with a longer one is not yet what its owner asked to hear of


class Limits:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._running: dict[str, str] = {}  # the id of each board's setup
        # Alarms that came before the setup had been fetched.
        self._early: dict[str, deque[Event]] = defaultdict(lambda: deque(maxlen=_MOST_EARLY))

    def hear(self, frame: Frame) -> None:
        if frame.kind == "beat":
            self._running[frame.board] = frame.fields.get("setup", "")
        if frame.board in self._early and self._setup(frame.board):
            for alarm in self._early.pop(frame.board):
                self.named(alarm)

    def named(self, event: Event) -> Event:
        """Return the event with its limit, if it has passed one."""
        if event.event != "alarm" or event.kind not in ("limit", *OF_A_LEVEL):
            return event
        if event.before is not None:  # a reminder has brought its own
            if text := self._setup(event.board):
                event = replace(event, limit=_passed(event, text))
            else:
                self._early[event.board].append(event)
        if event.limit is not None:
            self._journal.set_note(LIMIT_NOTE + event.id, event.limit)
        return event

    def _setup(self, board: str) -> str:
        name, text = self._journal.note(f"setup {board}", ("", ""))
        return str(text) if name == self._running.get(board) else ""


def has_limit_ahead(journal: Journal, alarm: Event) -> bool:
    """Tell whether a step would pass a limit, if it went on."""
    setup = parse_setup(journal.note(f"setup {alarm.board}", ("", ""))[1])
    if not setup or alarm.kind not in ("level", "range") or alarm.after is None:
        return False
    side, sign = ("above", 1) if alarm.has_risen() else ("below", -1)
    return any(
        sign * (limit[side] - alarm.after) > 0 and limit.get("hold_s", 0) <= _LONGEST_HOLD_S
        for limit in limits_of(setup, alarm.channel or "")
        if side_of(limit) == side
    )


def _passed(alarm: Event, setup_text: str) -> float | None:
    setup = parse_setup(setup_text)
    if not setup or alarm.before is None or alarm.after is None:
        return None
    for limit in limits_of(setup, alarm.channel or ""):
        side = side_of(limit)
        sign, level = 1 if side == "above" else -1, float(limit[side])
        slack = ROUNDING * abs(level)
        has_crossed = sign * alarm.before - slack <= sign * level <= sign * alarm.after + slack
        is_news = alarm.kind == "limit" or limit.get("hold_s", 0) <= _LONGEST_HOLD_S
        if has_crossed and is_news and alarm.has_risen() == (sign > 0):
            return level
    return None
