"""Where a source, such as a broker, tells a board of its sensors and their readings."""

import contextlib
import json
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from stepwatch.errors import StepwatchError
from stepwatch.files import write_whole
from stepwatch.hosted.budget import Budget
from stepwatch.hosted.habit import Habit
from stepwatch.hosted.held import Held
from stepwatch.hosted.sensors import Sensor
from stepwatch.hosted.setup_files import Offer, stored_profiles
from stepwatch.link.frames import MOST_SENSORS
from stepwatch.units import DAY_S

if TYPE_CHECKING:
    from stepwatch.profile import ChannelProfile

_HABITS = Path("habits.json")
_HABITS_VERSION = 2
_SAVE_EVERY_S = 600


class Feed:
    """Any thread may call a source's methods. They ignore a key that was never offered."""

    def __init__(
        self, budget: Budget, read_ticks: Callable[[], int], now: Callable[[], float] = time.time
    ) -> None:
        self.budget, self._read_ticks, self._now = budget, read_ticks, now
        self.away: str | None = ""  # why its source is lost, or None while that is there
        self.on_sensors: Callable[[list[Sensor]], None] = lambda _: None  # once the board has them
        self._lock = threading.RLock()
        self._held: dict[str, Held] = {}
        self._habits = _saved_habits(now())
        self._offered: list[Sensor] | None = None
        self._profiles: dict[str, ChannelProfile] = {}  # that the board has yet to take
        self._counted_ms = read_ticks()
        self._listened_s = self._lost_s = self._saved_s = 0.0

    # For a source.

    def offer(
        self, sensors: Sequence[Sensor], profiles: "Mapping[str, ChannelProfile] | None" = None
    ) -> None:
        """Give all its sensors, whenever they change, and new profiles for some of their keys."""
        if len(sensors) > MOST_SENSORS:
            raise StepwatchError(f"a source takes up to {MOST_SENSORS:,} sensors: choose fewer")
        with self._lock:
            self._offered = list(sensors)
            self._profiles |= profiles or {}
            for sensor in sensors:
                self.hold(sensor)

    def profile(self, key: str) -> "ChannelProfile | None":
        with self._lock:
            return self._profiles.get(key) or stored_profiles(Path()).get(key)

    def reading(self, key: str, value: float, is_fresh: bool = True) -> None:
        """One that is not fresh, such as a retained message, is no sign of life."""
        with self._found(key) as held:
            if is_fresh:
                held.hear(value, self._now(), is_sure=False)
            else:
                held.hear_snapshot(value, self._now())

    def alive(self, key: str, value: float | None = None) -> None:
        """The sensor itself has surely just reported: this value, or else its last one again."""
        with self._found(key) as held:
            if (value := held.habit.value if value is None else value) is not None:
                held.hear(value, self._now(), is_sure=True)

    def available(self, key: str, is_available: bool | None) -> None:
        """True also promises to say when it goes. None is for neither being known."""
        with self._found(key) as held:
            held.set_available(is_available)

    def unreadable(self, key: str, words: str, only_if_unheard: bool = False) -> None:
        with self._found(key) as held:
            if not (only_if_unheard and held.habit.messages):
                held.set_error(words, is_lasting=not only_if_unheard)

    def lost(self, words: str) -> None:
        """The words give the cause and its cure."""
        self._set_away(words)

    def back(self) -> None:
        self._set_away(None)

    # For the board.

    def hold(self, sensor: Sensor) -> None:
        with self._lock:
            held = self._held.get(sensor.key)
            if held and held.sensor.address == sensor.address:
                held.sensor = sensor
                return
            self._count_time()
            habit = self._habits.setdefault(sensor.address or sensor.key, Habit())
            if any(habit is other.habit for other in self._held.values()):  # under two names
                habit = replace(habit)
            self._held[sensor.key] = Held(sensor, habit, self._listened_s, self._lost_s)

    def take_offer(self) -> Offer:
        with self._lock:
            profiles, self._profiles = self._profiles, {}
            paces = {key: held.habit.pace_hz() for key, held in self._held.items()}
            return Offer(self._offered, profiles, {key: hz for key, hz in paces.items() if hz})

    def read(self, key: str) -> object:
        with self._lock:
            if self._listened_s - self._saved_s >= _SAVE_EVERY_S:
                self.save()
            return self._up_to_now(self._held[key]).read(self.away is None)

    def is_waiting(self, key: str) -> bool:
        return self.away is None and not self._held[key].has_reading()

    def save(self) -> None:
        with self._lock, contextlib.suppress(StepwatchError):  # watching matters more
            held = [*map(self._up_to_now, self._held.values())]
            self._saved_s = self._listened_s
            habits = {at: replace(habit, unheard_s=DAY_S) for at, habit in self._habits.items()}
            habits |= {one.sensor.address or one.sensor.key: one.habit for one in held}
            saved = {"version": _HABITS_VERSION, "time": self._now(), "of": habits}
            write_whole(_HABITS, json.dumps(saved, default=vars).encode())

    @contextlib.contextmanager
    def _found(self, key: str) -> Iterator[Held]:
        with self._lock:
            yield self._up_to_now(self._held.get(key) or Held(Sensor(key), Habit(), 0, 0))

    def _up_to_now(self, held: Held) -> Held:
        self._count_time()
        held.pass_time(self._listened_s, self._lost_s)
        return held

    def _set_away(self, away: str | None) -> None:
        with self._lock:
            self._count_time()
            self.away = away

    def _count_time(self) -> None:
        before_ms, self._counted_ms = self._counted_ms, self._read_ticks()
        if self.away is None:
            self._listened_s += (self._counted_ms - before_ms) / 1000
        else:
            self._lost_s += (self._counted_ms - before_ms) / 1000


def _saved_habits(now: float) -> dict[str, Habit]:
    try:
        saved = json.loads(_HABITS.read_bytes())
        habits = {address: Habit(**habit) for address, habit in saved["of"].items()}
        for habit in habits.values():
            habit.unheard_s += abs(now - saved.get("time", now))
    except (OSError, ValueError, LookupError, TypeError):  # they are soon learnt again
        return {}
    return habits
