"""A sensor that speaks when it likes, read at a steady rate."""

from dataclasses import dataclass

from stepwatch.hosted.payloads import NoSuchKey, Topic, Unreadable
from ustepwatch.app.channel import DEAD, NO_READING, SAME_AGAIN

_DAY_S = 86400
_LONGER = 4  # than its longest silence, and it is dead
_LEAST_TIMEOUT_S = 60  # in which a device restarts
_FIRST_WORD_S = 600  # twice Tasmota's usual period
_FEW_MESSAGES = 10
_REGULAR = 2  # its longest silence over its mean one, if it reports by the clock


@dataclass
class Habit:
    """How a sensor reports. Only time in which it could have been heard counts."""

    messages: int = 0
    listened_s: float = 0
    longest_s: float = 0  # between two messages
    quiet_s: float = 0  # since the last
    heard: float = 0  # the last one's Unix time
    is_at_zero: bool = False

    def timeout_s(self) -> float:
        """One that reports on change may rest all night, which only a whole day shows."""
        is_regular = self.longest_s * self.messages <= _REGULAR * self.listened_s
        is_known = self.messages >= _FEW_MESSAGES and (is_regular or self.listened_s >= _DAY_S)
        least_s = _LEAST_TIMEOUT_S if is_known and not self.is_at_zero else _DAY_S
        return max(_LONGER * self.longest_s, least_s)

    def end_silence(self, is_usual: bool) -> None:
        if self.messages and is_usual:
            silence_s = min(self.quiet_s, self.timeout_s())
            self.longest_s = max(self.longest_s, silence_s)
            self.listened_s += silence_s
        self.messages += 1
        self.quiet_s = 0


class Held:
    """`read` is a channel's source."""

    def __init__(self, topic: Topic, habit: Habit) -> None:
        self.topic, self.habit = topic, habit
        self._value: float | None = None
        self._given: float | None = None  # by the latest read
        self._is_gone = self._is_new = self._is_there = False
        self._error = self._unread_error = ""

    def hear(self, payload: bytes, is_retained: bool, now: float) -> None:
        habit = self.habit
        if not payload:  # which only clears a retained message
            return
        self._is_there = True
        try:
            value = self.topic.reading(payload)
        except Unreadable as error:
            if not isinstance(error, NoSuchKey):
                self._error = self._unread_error = str(error)
            elif not habit.messages:  # later it is a message about the device's other values
                self._error = str(error)
            return
        was_well = not (self._is_gone or self._error)
        self._is_gone, self._error = value is None, ""
        if value is None:
            self._value = None
        elif not is_retained:
            habit.end_silence(was_well)
            habit.heard, habit.is_at_zero = now, value == 0
            self._value, self._is_new = value, True
        elif now - habit.heard <= habit.timeout_s():  # it is no older than the last that we heard
            self._value = value

    def lose(self) -> None:
        """The broker has gone, so the reading may change unheard."""
        self._value = None

    def read(self) -> object:
        habit = self.habit
        error, self._unread_error = self._error or self._unread_error, ""
        if not (self._is_there or habit.messages) and habit.quiet_s > _FIRST_WORD_S:
            error = f"nothing has come yet on {self.topic.topic}"
        given, is_new = self._given, self._is_new
        self._given, self._is_new = None, False
        if error:
            raise Unreadable(error)
        if self._is_gone or habit.quiet_s > habit.timeout_s():
            return DEAD
        if self._value is None:
            return NO_READING
        self._given = self._value
        return SAME_AGAIN if self._value == given and not is_new else self._value
