"""A sensor that speaks when it likes, read at a steady rate."""

import math

from stepwatch.hosted.habit import Habit
from stepwatch.hosted.payloads import Unreadable
from stepwatch.hosted.sensors import Sensor
from stepwatch.units import DAY_S
from ustepwatch.app.channel import DEAD, NO_READING, SAME_AGAIN

_BLINK_S = 900  # unheard for no longer, its last reading is taken to hold
_REVIVING_REPEATS = 3  # a bridge may send two from its cache, as it and Home Assistant start


class Held:
    """`read` is a channel's source. Call `pass_time` before anything else."""

    def __init__(self, sensor: Sensor, habit: Habit, listened_s: float, lost_s: float) -> None:
        self.sensor, self.habit = sensor, habit
        self._listened_s, self._lost_s = listened_s, lost_s
        self._given: float | None = None  # by the latest read
        self._is_gone = self._was_gone = self._is_vouched = self._is_new = self._is_there = False
        self._error = self._unread_error = ""
        self._doubted_repeats, self._repeated_s = 0, 0.0

    def pass_time(self, listened_s: float, lost_s: float) -> None:
        """Take the totals of the time in which its source has been there, and away."""
        passed_s = listened_s - self._listened_s
        self.habit.unheard_s += lost_s - self._lost_s + passed_s * self._is_gone
        self.habit.quiet_s += passed_s * (not self._is_gone)
        self._listened_s, self._lost_s = listened_s, lost_s

    def hear(self, value: float, now: float, is_sure: bool) -> None:
        """Unless it `is_sure` to come from the sensor, an unchanged value may be a cache's."""
        habit, value = self.habit, self._plain(value)
        last = habit.value or 0
        if isinstance(value, bool) and last not in (0, 1) and not math.isnan(last):
            self.set_error("on or off, where it gave numbers", is_lasting=True)  # a probe's "open"
            return
        is_repeat = value == habit.value
        may_be_cached, is_overdue = is_repeat and not is_sure, self._is_overdue()
        if may_be_cached and (is_overdue or self._is_gone) and not self._keeps_repeating():
            return
        if self._error or self._is_gone:  # which says nothing of its pace
            habit.quiet_s = 0
        habit.end_silence(is_overdue, may_be_cached)
        habit.repeats += is_repeat
        habit.heard = now
        habit.take(value)
        self._is_new, self._is_gone, self._error, self._doubted_repeats = True, False, "", 0

    def hear_snapshot(self, value: float, now: float) -> None:
        """It may be of any age, so it counts only for a sensor that is known to live."""
        habit, self._is_there, self._error = self.habit, True, ""
        is_lately_heard = habit.messages and now - habit.heard <= self._timeout_s()
        value = self._plain(value)
        if (
            self._is_vouched or is_lately_heard or isinstance(value, bool)
        ):  # which may rest for weeks
            habit.take(value)

    def set_available(self, is_available: bool | None) -> None:
        self._is_gone, self._is_vouched = is_available is False, is_available is not None

    def set_error(self, words: str, is_lasting: bool) -> None:
        self._error, self._unread_error = words, words if is_lasting else ""

    def has_reading(self) -> bool:
        return self.habit.value is not None and self.habit.unheard_s <= _BLINK_S

    def read(self, is_listening: bool) -> object:
        habit = self.habit
        error, self._unread_error = self._error or self._unread_error, ""
        is_unknown = not (self._is_there or self._is_vouched or habit.messages)
        if is_unknown and not error and habit.quiet_s > DAY_S:
            error = f"nothing has come yet from {self.sensor.origin}"
        given, is_new, was_gone = self._given, self._is_new, self._was_gone
        self._given, self._is_new, self._was_gone = None, False, self._is_gone and is_listening
        if error:
            raise Unreadable(error)
        # A device or a bridge that only restarts is back by the next read.
        if (self._was_gone and was_gone) or self._is_overdue():
            return DEAD
        if self._is_gone or not (is_listening and self.has_reading()):
            return NO_READING
        self._given = habit.value
        return SAME_AGAIN if habit.value == given and not is_new else habit.value

    def _plain(self, value: float) -> float:
        """On and off are bools, by which a detector knows them."""
        is_switch = isinstance(value, bool) or self.sensor.kind == "switch"
        return bool(value) if is_switch and value in (0, 1) else float(value)

    def _timeout_s(self) -> float:
        return self.habit.timeout_s(self._is_vouched)

    def _is_overdue(self) -> bool:
        return self.habit.quiet_s > self._timeout_s()

    def _keeps_repeating(self) -> bool:
        is_soon = self._listened_s - self._repeated_s <= self.habit.timeout_s(is_vouched=False)
        self._doubted_repeats = self._doubted_repeats * is_soon + 1
        self._repeated_s = self._listened_s
        return self._doubted_repeats >= _REVIVING_REPEATS
