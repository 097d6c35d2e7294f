"""Keep alarms true to their limits, which may change: name each one's, and see that it ends."""

import contextlib
import sqlite3
import time
from collections import defaultdict, deque
from dataclasses import replace

from stepwatch.boards.setup import limits_of, parse_setup, side_of
from stepwatch.database.events import OF_A_LEVEL, ROUNDING, Event, sequence_of
from stepwatch.database.store import LIMIT_NOTE, select_events
from stepwatch.link.clock import iso_time
from stepwatch.link.frames import Frame
from stepwatch.monitoring.journal import Journal

_MOST_EARLY = 64  # twice a board's usual queue
_LONGEST_HOLD_S = 60  # passing a limit with a longer one is not yet what its owner asked to hear of
_WITHIN = ("watching", "learning", "uncalibrated")  # states
_LAST_OF_A_LIMIT = (
    "board = ? AND channel = ? AND kind = 'limit' ORDER BY time DESC, number DESC LIMIT 1"
)


class Limits:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._beats: dict[str, Frame] = {}  # each board's latest
        # Alarms that came before the setup had been fetched.
        self._early: dict[str, deque[Event]] = defaultdict(lambda: deque(maxlen=_MOST_EARLY))
        self._clear: set[tuple[str, str | None]] = set()  # channels with no limit's alarm to end

    def hear(self, frame: Frame) -> list[Event]:
        """Return the `cleared` event that a board owes, and will not send."""
        if frame.kind == "beat":
            self._note_beat(frame)
        if frame.board in self._early and self._setup(frame.board):
            for alarm in self._early.pop(frame.board):
                self.named(alarm)
        if frame.kind == "level" and self._has_told_all(frame):
            with contextlib.suppress(sqlite3.Error):  # the journal tells of that
                return self._forgotten(frame)
        return []

    def named(self, event: Event) -> Event:
        """Return the event with its limit, if it has passed one."""
        if event.event != "alarm" or event.kind not in ("limit", *OF_A_LEVEL):
            return event
        self._clear.discard((event.board, event.channel))
        if event.limit is None and event.before is not None:  # a reminder has no `before`
            if not (text := self._setup(event.board)):
                self._early[event.board].append(event)
            elif not self._may_be_older_than_setup(event):
                event = replace(event, limit=_passed(event, text))
        if event.limit is not None:
            self._journal.set_note(LIMIT_NOTE + event.id, event.limit)
        return event

    def _note_beat(self, beat: Frame) -> None:
        self._beats[beat.board], setup = beat, beat.fields.get("setup", "")
        was, last = self._journal.note(f"since {beat.board}", (None, 0))
        # A board that saves nothing numbers its events afresh at each start.
        last = min(last, beat.sequence) if setup == was else beat.sequence
        self._journal.set_note(f"since {beat.board}", [setup, last])

    def _may_be_older_than_setup(self, alarm: Event) -> bool:
        """The note has the last event that there was when the setup was first heard."""
        _, last = self._journal.note(f"since {alarm.board}", (None, 0))
        return bool(last) and sequence_of(alarm) <= last

    def _has_told_all(self, level: Frame) -> bool:
        beat = self._beats.get(level.board)
        if not beat or beat.count("waiting") or "trial" in beat.fields:
            return False
        return (beat.boot, beat.sequence) == (level.boot, level.sequence)

    def _forgotten(self, level: Frame) -> list[Event]:
        """A limit that is built anew, by a change or a restart, knows of no alarm to end."""
        board, channel = key = level.board, level.fields.get("channel", "")
        value = level.number("value")
        if key in self._clear or value is None or level.fields.get("state") not in _WITHIN:
            return []
        if not (setup := parse_setup(self._setup(board))):
            return []
        for limit in limits_of(setup, channel):
            side = side_of(limit)
            if value > limit[side] if side == "above" else value < limit[side]:
                return []  # and its hold is not yet over
        last = [*select_events(self._journal.store.connection, _LAST_OF_A_LIMIT, board, channel)]
        self._clear.add(key)
        now = iso_time(time.time())
        return [
            Event("cleared", f"{alarm.id}-cleared", now, board, channel, kind="limit")
            for alarm in last
            if alarm.event == "alarm"
        ]

    def _setup(self, board: str) -> str:
        name, text = self._journal.note(f"setup {board}", ("", ""))
        beat = self._beats.get(board)
        return str(text) if beat and name == beat.fields.get("setup") else ""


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
