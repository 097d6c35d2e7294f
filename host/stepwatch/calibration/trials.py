"""Try changes on a detector, at hours all over its own recording."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any, TypeVar

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.recording import Recording
from stepwatch.detectors.mirror import Mirror
from stepwatch.stages.calibrated import Calibrated
from stepwatch.units import DAY_S
from ustepwatch.setup.settings import DIRECTIONS

STARTS = 24
_LEAST_STARTS = 8
_WARM_UP = 2000  # readings before the first,
_WARM_ROOMS = 8  # or so many times those in which a step is to be found,
_WARM_SHARE = 0.1  # and at least this share of the recording
_GOLDEN = 0.618034  # a spacing that keeps in step with no cycle
_INCIDENT = 1 / 8  # of a day after an alarm, in which a change may count as the same one
_SOON = 128  # readings
_PARTS = 8  # of a long trial, which ends with the one that has its alarm
_GROWTH = 1.2  # of a size that was missed
_STRIDES = 4  # of that double it
_MOST_DOUBLINGS = 10
_UNSEEN_DAYS = 1.3  # will be a little worse than any that was tried
_MOST_HOPELESS = 2  # starts, which may lie in an alarm of the recording's own

# Gives the readings with a change of this signed size.
Shape = Callable[[Floats, float], Floats]
Detector = TypeVar("Detector")


@dataclass(frozen=True)
class Start:
    detector: Calibrated  # which has had the readings before it
    at: int
    sign: int


def step(readings: Floats, size: float) -> Floats:
    return readings + size


def ramp(length: int) -> Shape:
    return lambda old, size: old + size * np.minimum(np.arange(1, len(old) + 1) / length, 1)


def copied(detector: Detector) -> Detector:
    """Several times quicker than `deepcopy`, and there is a copy for each trial."""
    return pickle.loads(pickle.dumps(detector))


def told_after(detector: Mirror, readings: Floats, size: float) -> int:
    """Return the readings until a copy tells a change of this signed size, or 0 if it does not."""
    copy, stride = copied(detector), max(2 * _SOON, len(readings) // _PARTS)
    for part in np.split(readings, range(_SOON, len(readings) - _SOON, stride)):
        for alarm in copy.process(part):
            if alarm.shift * size > 0:
                return alarm.t - detector.t
    return 0


class Trials:
    """`room` is how many readings must follow each start."""

    def __init__(
        self, settings: dict[str, Any], recording: Recording, room: int, seed: int
    ) -> None:
        clocks = recording.clocks - recording.clocks[0]
        self._readings = np.full(clocks[-1] + 1, np.nan)
        self._readings[clocks] = recording.quiet
        if "day_moves" not in settings:  # played forwards then backwards, it goes on with no jump
            missing = max(0, 2 * _WARM_UP + room - len(self._readings))
            self._readings = np.pad(self._readings, (0, missing), "reflect")
        self.length = len(self._readings)
        self.room = min(room, self.length // 3)
        self.starts = [*self._walk(_from_its_start(settings, clocks[-1] + 1), seed)]

    def _walk(self, settings: dict[str, Any], seed: int) -> Iterator[Start]:
        warm_up = min(_WARM_UP, _WARM_ROOMS * self.room, self.length // 3)
        first = max(warm_up, int(_WARM_SHARE * self.length))
        shares = (np.random.default_rng(seed).random() + _GOLDEN * np.arange(STARTS)) % 1
        places = np.flatnonzero(np.isfinite(self._readings))
        places = places[(places >= first) & (places <= self.length - self.room)]
        places = places[(np.sort(shares) * len(places)).astype(int)] if len(places) else places
        direction = DIRECTIONS[settings["direction"]]
        detector, done, busy_until = Calibrated(**settings), 0, 0.0
        for at, sign in zip(places.tolist(), cycle([direction] if direction else [1, -1])):
            for alarm in detector.process(self._readings[done:at]):
                busy_until = alarm.t + min(settings["learn_readings"], self.length) * _INCIDENT
            done = at
            if detector.t >= busy_until:
                yield Start(copied(detector), at, sign)

    def delay(self, start: Start, shape: Shape, size: float, length: int) -> int:
        readings = np.resize(self._readings[start.at : start.at + length], length)
        return told_after(start.detector, shape(readings, size), size)

    def usual_step(self, guess: float) -> float:
        """Return the size that is told at half of the starts: smaller if told, larger if not."""
        sizes = [guess]
        for start in self.starts:
            is_told = self.delay(start, step, start.sign * sizes[-1], self.room)
            sizes.append(sizes[-1] / _GROWTH if is_told else sizes[-1] * _GROWTH)
        return float(np.exp(np.log(sizes[len(sizes) // 3 :]).mean()))

    def sure_size(
        self, shape: Shape, guess: float, length: int, starts: Sequence[Start]
    ) -> float | None:
        """Return a size that is told at every start, with a margin, if there is one."""
        size, hopeless = guess, 0
        for start in starts:
            least = self._least_size(start, shape, size, length)
            size, hopeless = least or size, hopeless + (not least)
            if hopeless > _MOST_HOPELESS:
                return None
        return _UNSEEN_DAYS * size if len(starts) >= _LEAST_STARTS else None

    def _least_size(self, start: Start, shape: Shape, size: float, length: int) -> float | None:
        """Double it until it is told, and then go over the last doubling in smaller strides."""

        def is_told(tried: float) -> bool:
            return bool(self.delay(start, shape, start.sign * tried, length))

        doubled = next(filter(is_told, (size * 2**n for n in range(_MOST_DOUBLINGS))), None)
        if doubled is None or doubled == size:
            return doubled
        return next(
            filter(is_told, (doubled / 2 * _GROWTH**n for n in range(1, _STRIDES))), doubled
        )

    def with_room(self, length: int) -> list[Start]:
        """Return the starts that have so many readings after them, if there are enough."""
        starts = [start for start in self.starts if start.at + length <= self.length]
        return starts if len(starts) >= _LEAST_STARTS else []


def _from_its_start(settings: dict[str, Any], recorded: int) -> dict[str, Any]:
    """Return settings that know the time of the recording's first reading."""
    if "day_moves" not in settings:
        return settings
    early_s = float(recorded) / settings["day_readings"] * DAY_S
    start_s = (settings.get("start_s", 0) - early_s) % DAY_S
    return settings | {"start_s": start_s, "start_is_known": True}
