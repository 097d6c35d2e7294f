"""What is usual at this hour: how the level moves, and how lively it is."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.stages.hours import HOURS, Hours
from stepwatch.units import DAY_S
from ustepwatch.stages.rungs import WILD

_SLOTS = 144
_DAYS = 12
_RECENT = 36
_KEPT = 8
_MOST_SURPRISE = 7
_LIVELIEST = 10
_CALMEST = 0.5
_SAME_SEASON = 1.4
_MOST_GROWTH = 4
_DOUBTED_SIZE = 2


@dataclass(frozen=True)
class Expected:
    """What was expected of each block."""

    shapes: Floats
    hourly: Floats
    growths: Floats
    slots: Ints  # that had ended before it, as an index of `recents`
    steepest: Floats  # of the usual moves, or NaN if the hour was not in doubt
    swings: Floats
    recents: Floats
    stride: int
    corrected: list[int]  # the first block after the true hour was found

    def sizes(self, places: Ints, ago: int) -> Floats:
        recent = self.recents[self.slots[places] - ago // self.stride]
        return np.maximum(((1 + self.hourly[places] + recent) / 3) ** 2, _CALMEST)

    def allowed(self, places: Ints, limit: float, sizes: Floats, lag: int) -> Floats:
        reach = np.minimum(self.steepest[places] * lag, self.swings[places])
        doubted = limit * np.maximum(sizes, _DOUBTED_SIZE) + 2 * reach
        return np.where(np.isnan(reach), limit * sizes, doubted)


class Day:
    """A shallow copy takes blocks without touching the original."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._day = day = settings["day_readings"]
        self._stride = max(settings["rung_readings"], day // _SLOTS)
        self.hours, self._recovers = Hours(settings), settings["recovers"]
        self.mean = self._recent = self._first_mean = self.hours.first_liveliness
        self.growth = 1.0
        self.follows_season = True  # but not through the recording itself
        experience = settings["experience"] if settings["day_moves"] else 0
        self._slots = min(experience, _DAYS * day) // self._stride
        self._phase = round(settings["start_s"] * day / DAY_S) % day
        self._recents = [1.0] * _KEPT
        self.shape = self._shape = 0.0
        self._clock = self._doubts = 0
        self.drop_slot()
        if not settings["start_is_known"] and self._slots * self._stride >= day // 2:
            self._doubts = day

    def take(self, means: Floats, clocks: Ints) -> Expected:
        self.hours, self._recents = copy(self.hours), self._recents[-_KEPT:]
        origin = float(means[0])
        sums = np.append(0, np.cumsum(means - origin)).tolist()
        times, ticks = clocks.tolist(), np.append(0, np.cumsum(clocks - clocks[0])).tolist()
        rows, counts, corrected, start = [], [], [], 0
        while start < len(times):
            if times[start] - self._clock > 2 * self._stride:
                self._leap(times[start])
            end = bisect_left(times, self._clock + self._stride, start)
            end += end < len(times) and times[end] - self._clock <= 2 * self._stride
            reach = self.hours.extremes() if self._doubts else (np.nan, np.nan)
            slot = len(self._recents) - 1
            rows.append(
                (self._clock, self._shape, self._pull, self._hourly, self.growth, slot, *reach)
            )
            counts.append(count := end - start)
            pulled = self._pull * (ticks[end] - ticks[start] + count * (times[0] - self._clock))
            self._sum += sums[end] - sums[start] + count * (origin - self._shape) - pulled
            self._blocks += count
            self.shape = self._shape + self._pull * (times[end - 1] - self._clock)
            if times[end - 1] - self._clock >= self._stride and self._end_slot(times[end - 1]):
                corrected.append(end)
            start = end
        since, shapes, pulls, hourly, growths, slots, steepest, swings = np.repeat(
            rows, counts, axis=0
        ).T
        shapes = shapes + pulls * (clocks - since)
        recents = np.array(self._recents)
        return Expected(
            shapes,
            hourly,
            growths,
            slots.astype(int),
            steepest,
            swings,
            recents,
            self._stride,
            corrected,
        )

    def _leap(self, clock: int) -> None:
        readings, self._clock = (clock - self._clock) % self._day, clock
        self._shape += self.hours.moved(self._phase, readings)
        self._phase = (self._phase + readings) % self._day
        self.drop_slot()

    def drop_slot(self) -> None:
        self._sum, self._blocks = 0.0, 0
        self._last: float | None = None
        self._expect()

    def _expect(self) -> None:
        self._pull, liveliness = self.hours.at(self._phase)
        self._usual = max(self.mean + liveliness, 0)
        self._hourly = self._relative(self._usual)

    def _relative(self, root: float) -> float:
        return min(root / self.mean, _LIVELIEST) if self.mean else 1

    def _end_slot(self, clock: int) -> bool:
        """Tell whether a day of doubt has shown the hour to be wrong."""
        readings, mean = clock - self._clock, self._sum / self._blocks
        if self._last is not None:
            most = (WILD * self.mean * self.mean if self._recovers else 0) or math.inf
            self._learn(max(min(most, (mean - self._last) / readings), -most), readings)
        self._last, self._sum, self._blocks = mean, 0.0, 0
        self._recents.append(self._relative(self._recent))
        self._shape, self._clock = self.shape, clock
        ahead = self.hours.end_trial() if 0 < self._doubts <= readings else 0
        self._doubts = max(self._doubts - readings, 0)
        self._phase = (self._phase + readings + ahead) % self._day
        self._expect()
        return ahead > 0

    def _learn(self, surprise: float, readings: int) -> None:
        if self._doubts:
            self.hours.try_move(self._phase, (surprise + self._pull) * readings)
        self._slots = min(self._slots + 1, _DAYS * self._day // self._stride)
        root, daily = math.sqrt(abs(surprise)), self._day / self._stride
        if self._slots > daily:
            most = _MOST_SURPRISE * self._usual**2
            surprise = max(min(most, surprise), -most)
        gain = HOURS / min(self._slots + daily, _DAYS * daily)
        self.hours.correct(self._phase, gain * surprise, gain * (root - self._usual))
        self.mean += (root - self.mean) / self._slots
        self._recent += (root - self._recent) / min(max(daily / _RECENT, 1), self._slots)
        if self._first_mean:
            growth = min(self.mean / self._first_mean, _LIVELIEST) ** 2 / _SAME_SEASON
            self.growth = min(max(growth, 1), _MOST_GROWTH)
        elif self._slots >= daily and self.follows_season:
            self._first_mean = self.mean
