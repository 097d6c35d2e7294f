"""What the monitor stores and reports."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from stepwatch import against_words
from stepwatch.link.clock import iso_time
from stepwatch.link.frames import Frame
from stepwatch.on_off import state_word
from stepwatch.text import amount, between, counted, levels
from stepwatch.times import timestamp, when
from stepwatch.units import duration

_OF_A_PAUSE = ("paused", "resumed")
TROUBLES = ("fault", "recovered", "overflow", "reset", "silent", "back", *_OF_A_PAUSE)  # and ends
OF_A_LEVEL = ("level", "range", "stay")  # the kinds of alarm for a reading that has moved
ROUNDING = 1e-6  # of a board's numbers, as a share of their size
_MOST_MINUTES = 120  # that are clearer than a number of hours


@dataclass(frozen=True)
class Event:
    event: str  # docs/monitoring.md lists them
    id: str  # the same however often the event is sent
    time: str
    board: str
    channel: str | None = None
    shift: float | None = None
    value: float | None = None
    change_time: str | None = None
    fault: str | None = None
    lost: int | None = None
    kind: str | None = None
    before: float | None = None
    after: float | None = None
    alarm: str | None = None  # the id of the alarm that has settled
    channels: str | None = None  # all those of an incident, or the companions in a comparison
    while_off: bool | None = None  # the change came while the board was off
    board_name: str | None = None
    unit: str | None = None
    error: str | None = None  # the board's own words for a failed read
    verdict: str | None = None  # "true" or "false"
    note: str | None = None
    muted: bool | None = None
    number: int = field(default=0, compare=False, kw_only=True)  # once it is in a journal
    limit: float | None = field(default=None, kw_only=True)  # that an alarm has passed, if known
    back_to: float | None = field(default=None, kw_only=True)  # if its move did not last
    title: str | None = field(default=None, kw_only=True)  # shown in place of its channel's name

    def fields(self) -> dict[str, str | float]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def seconds(self) -> float:
        return timestamp(self.time)

    def change_seconds(self) -> float:
        return timestamp(self.change_time or self.time)

    def has_risen(self) -> bool:
        return (self.shift or 0) > 0

    def subject(self) -> str:
        """Return whom it is about, such as "cellar: tank"."""
        name = self.title or self.channel
        channel = f" {name}" if name and self.event != "incident" else ""
        return f"{self.board_name or self.board}:{channel}"

    def sentence(self) -> str:
        """Return all of it for a person, in local time."""
        if self.kind in ("stay", "source") or self._spell():  # whose words end on a time or a cure
            return f"{self.subject()} {self.words()} ({when(self.time)})"
        return f"{self.subject()} {self.words()} {when(self.time)}"

    def headline(self) -> str:
        """Return what happened, in few words."""
        if spell := self._spell():
            words = spell
        elif self.event == "alarm" and (self.kind == "limit" or self.limit is not None):
            words = self._past_limit()
        elif self.kind == "level" and self.before is not None and self.after is not None:
            way, (_, now) = "rose" if self.has_risen() else "fell", levels(self.before, self.after)
            words = f"{way} to {now} {self.unit or ''}".rstrip()
        elif self.kind == "stay" and self.before is not None and self.after is not None:
            words = self._stay(self.before, self.after)
        elif self.kind == "against" and self.before is not None and self.after is not None:
            unit = f" {self.unit}" if self.unit else ""
            words = against_words.distance(
                self.channels, self.before, self.after, self.shift or 0, unit
            )
        elif self.event == "paused":
            words = "is watched alone for now"
        else:
            words = replace(self, error=None)._what()
        return f"{self.subject()} {words}"

    def remarks(self) -> str:
        """Return what a person has said of it."""
        said = (self.muted and "muted", self.verdict and f"marked {self.verdict}", self.note)
        return "; ".join(words for words in said if isinstance(words, str))

    def words(self) -> str:
        words = self._what() + " while the board was off" * bool(self.while_off)
        if self.back_to is None or self.after is None:
            return words
        return f"{words} (then back to {levels(self.after, self.back_to)[1]})"

    def _what(self) -> str:
        if self.event == "incident":
            return f"changed: {self.channels}"
        if self.event in _OF_A_PAUSE:
            return against_words.pause(self.event, self.channels)
        if spell := self._spell():
            return spell + ", longer than ever in ordinary life" * (self.kind == "stay")
        unit = f" {self.unit}" if self.unit else ""
        if (self.event, self.kind) == ("alarm", "limit"):
            if self.after is None:
                return self._past_limit()
            reading, _ = levels(self.after, self.after if self.limit is None else self.limit)
            return f"{self._past_limit()}, reading {reading}{unit}"
        if self.before is not None and self.after is not None:
            if self.kind == "stay":
                stay = self._stay(self.before, self.after)
                return f"{stay}, which it never was before in ordinary life"
            if self.kind == "against":
                return against_words.alarm(
                    self.channels, self.before, self.after, self.shift or 0, unit
                )
            is_rate = self.kind in ("counter", "slope")
            move = between(self.before, self.after) + unit + " a reading" * is_rate
            if self.event == "settled":
                return f"moved {move} in all"
            way = "rose" if self.after > self.before else "fell"
            if self.kind == "range":
                took = duration(self.seconds() - self.change_seconds())
                return f"{way} slowly {move}" + f" over {took}" * bool(self.change_time)
            if self.kind == "pace":
                return "is cycling much faster than usual"
            return f"{_KINDS.get(self.kind or '', way)} {move}"
        if self.event == "alarm" and self.shift is not None:
            return f"moved by {amount(self.shift, signed=True)}{unit}"
        if self.event == "overflow" and self.fault:
            return "the board restarted with more events than it could save, so some may be lost"
        if self.event == "overflow":
            return f"{counted(self.lost or 0, 'event')} did not fit the board's queue"
        if self.kind == "source":
            return _of_a_source(self)
        still = "still " * bool(self.change_time)  # as a reminder after a mute has
        if self.fault:
            return f"is {still}{self.fault}" + (f" ({self.error})" if self.error else "")
        if still and self.event == "silent":
            return "the board is still silent"
        return _WORDS.get(self.event, "") + (f" ({self.error})" if self.error else "")

    def _stay(self, usual: float, level: float) -> str:
        words = f"has been {'above' if level > usual else 'below'} {levels(usual, level)[1]}"
        return words + f" {self.unit}" * bool(self.unit) + self._lasted()

    def _spell(self) -> str:
        """Return such as "has been open for 10 minutes", for a sensor that is on or off."""
        is_spell = self.event == "alarm" and self.kind in ("stay", "limit")
        if not (is_spell and (word := state_word(self.has_risen(), self.unit))):
            return ""
        return f"is still {word}" if self.before is None else f"has been {word}{self._lasted()}"

    def _lasted(self) -> str:
        lasted_s = self.seconds() - self.change_seconds()
        minutes = round(lasted_s / 60)
        time = counted(minutes, "minute") if 1 <= minutes <= _MOST_MINUTES else duration(lasted_s)
        return f" for {time}" * (lasted_s > 0)

    def _past_limit(self) -> str:
        verb, side = ("rose", "above") if self.has_risen() else ("fell", "below")
        if self.before is None:  # a reminder after a mute
            verb = "is still"
        if self.limit is None:
            return f"{verb} {side} its limit"
        if self.before is not None and math.isclose(self.before, self.limit, rel_tol=ROUNDING):
            verb = "is"  # a board that began beyond its limit gives that for the reading before
        return f"{verb} {side} its limit of {self.limit:,.10g} {self.unit or ''}".rstrip()


_KINDS = {
    "cycle": "stopped cycling,",
    "spread": "changed its spread",
    "counter": "changed its rate",
    "angle": "turned",
    "slope": "changed its slope",
    "running": "changed its running level",
}
_WORDS = {
    "recovered": "works again",
    "cleared": "is back within its limit",
    "reset": "the board restarted",
    "silent": "the board has gone silent",
    "back": "the board is back",
}


def _of_a_source(event: Event) -> str:
    if event.event == "back":
        return "its sensors are watched again"
    words = "its sensors are " + "still " * bool(event.change_time) + "not watched"
    return words + (f", since {event.error}" if event.error else "")


def board_event(frame: Frame, wall_time: Callable[[float], float]) -> Event:
    at_s = min(max(frame.number("at") or 0, 0), frame.uptime_s)
    moment = wall_time(at_s)
    ago_s = frame.number("ago")

    def name(sequence: int) -> str:
        # The uptime keeps two boots apart even on a port with no random numbers.
        return f"{frame.board}-{frame.boot}-{sequence}-{round(at_s * 1000)}"

    return Event(
        frame.kind,
        name(frame.sequence),
        iso_time(moment),
        frame.board,
        frame.fields.get("channel"),
        frame.number("shift"),
        frame.number("value"),
        None if ago_s is None else iso_time(moment - ago_s),
        frame.fields.get("fault"),
        kind=frame.fields.get("kind", "level" if frame.kind == "alarm" else None),
        before=frame.number("before"),
        after=frame.number("after"),
        alarm=name(frame.count("alarm")) if frame.kind == "settled" else None,
        channels=frame.fields.get("channels"),
        while_off="while_off" in frame.fields or None,
        error=frame.fields.get("error"),
        # An alarm that older firmware has saved gives its reading for its limit.
        limit=None if frame.number("limit") == frame.number("after") else frame.number("limit"),
    )


def sequence_of(event: Event) -> int:
    """Return the number that its board gave it."""
    return int(event.id.split("-")[-2])  # from the end, since a twin's id has a dash too
