"""The detector that a profile builds: one of the paper's, made fit for a real sensor."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask
from stepwatch.detectors.base import Detector
from stepwatch.detectors.dyadic import Dyadic
from stepwatch.detectors.exact import Exact
from stepwatch.detectors.filters import smooth, step_response
from stepwatch.detectors.guard import Guard
from stepwatch.detectors.mirror import Alarm, Mirror
from stepwatch.detectors.windowed import Windowed
from ustepwatch._settings import DIRECTIONS, checked

_CHUNK = 1 << 17


def build_core(detector: str, window: int, threshold: float) -> Detector:
    if detector == "windowed":
        return Windowed(1, window, threshold=threshold)
    return {"dyadic": Dyadic, "exact": Exact}[detector](1, threshold=threshold)


def limits(settings: Mapping[str, Any]) -> tuple[Ints, Floats]:
    """Return 1, 2, 4, ... readings, and how far their sum may stray before it is a change."""
    readings = 1 << np.arange(len(settings["noise"]))
    noisy = settings["threshold"] * np.array(settings["noise"]) * readings
    step = settings["min_step"] * step_response(readings, settings["drift_readings"])
    return readings, np.maximum.accumulate(np.maximum(noisy, 0.9 * step + noisy / 2))


class Calibrated(Mirror):
    """Ignores spikes, follows slow drift, and reports each transition once.

    >>> readings = [20.0] * 200 + [99.0] + [20.0] * 299 + [21.0] * 9
    >>> [a.change for a in Calibrated(noise=[0.1, 0.07, 0.05], spike_size=0.4).process(readings)]
    [500]
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = checked(settings)
        self._drift_readings: int = self._settings["drift_readings"]
        self._weights, self._limits = limits(self._settings)
        self._core = build_core(self._settings["detector"], self._settings["window"], 1)
        self._core._spread = self._limit
        self.reset()

    def reset(self) -> None:
        self.t = self.skipped = 0
        self._guard = Guard(self._settings)
        self._core.reset()
        self._hasty = False
        self._restart(0.0, 0)

    def _is_missing(self, readings: Floats) -> Mask:
        return ~np.isfinite(readings) | np.isin(readings, self._settings["missing"])

    def _limit(self, weights: Floats) -> Floats:
        measured = np.interp(weights, self._weights, self._limits)
        return (
            measured * np.sqrt(np.minimum(weights, 1)) * np.maximum(weights / self._weights[-1], 1)
        )

    def _run(self, readings: Floats, scores: Floats | None) -> list[Alarm]:
        alarms = []
        faults = []
        for first in range(0, len(readings), _CHUNK):
            part = readings[first : first + _CHUNK]
            passed = self._guard.sift(part, self._is_missing(part))
            faults += self._guard.faults
            passed_scores = np.zeros(len(passed.values))
            done = 0
            while done < len(passed.values):
                chunk = slice(done, done + self._core._chunk)
                taken, raised = self._advance(
                    passed.values[chunk], None if scores is None else passed_scores[chunk]
                )
                done += taken
                if raised and (alarm := self._judge(raised, int(passed.t[done - 1]), passed.held)):
                    alarms.append(alarm)
            if scores is not None:
                scores[first + passed.places] = passed_scores
        self.t, self.skipped, self._faults = self._guard.t, self._guard.skipped, faults
        return alarms

    def _restart(self, heading: float, patience: int) -> None:
        self._heading = heading
        self._patience = patience
        self._count = 0
        self._origin = self._drift = self._level_sum = self._sum = self._moment = 0.0

    def _advance(self, values: Floats, scores: Floats | None) -> tuple[int, Alarm | None]:
        """Take drift off the readings and run the core. Return how many it took, and its alarm."""
        if not self._count:
            self._origin = values[0]
        values = values - self._origin
        learning = values[: max(0, self._drift_readings - self._count)]
        self._level_sum += learning.sum()
        tracked = values[len(learning) :]
        level = self._level_sum / self._drift_readings
        drifts = smooth(tracked - level, 1 / self._drift_readings, self._drift)
        tracked -= drifts[:-1]
        before = self._core.t
        raised = self._core._advance(values, scores)
        taken = self._core.t - before
        self._drift = float(drifts[max(0, taken - len(learning))])
        self._sum += values[:taken].sum()
        if self._count < self._patience:
            self._moment += float(values[:taken] @ np.arange(self._count, self._count + taken))
        self._count += taken
        return taken, raised

    def _judge(self, raised: Alarm, t: int, held: Ints) -> Alarm | None:
        """Return the core's alarm in the sensor's terms, if it is news."""
        count, lag, shift = self._count, raised.t - raised.change, raised.shift

        may_return = not self._hasty and shift * self._heading < 0
        self._hasty = count < self._settings["settle_readings"]
        if self._hasty and not may_return:
            self._restart(shift, max(self._patience, 16 * (count + 1)))
            return None
        if self._drift_eased(lag, shift) or self._goes_on(lag, shift):
            self._restart(self._heading, 16 * (count + 1))
            return None
        self._restart(shift, 16 * (lag + 1))
        if shift * DIRECTIONS[self._settings["direction"]] < 0:
            return None
        tracked = max(0, min(lag, count - self._drift_readings))
        response = lag - tracked + float(step_response(np.array(tracked), self._drift_readings))
        held = held[: held.searchsorted(t, side="right")]
        rivals = {
            _before_spike(t - raised.t + change, held): score
            for change, score in raised._rivals.items()
        }
        return Alarm(t, _before_spike(t - lag, held), shift * lag / response, raised.score, rivals)

    def _drift_eased(self, lag: int, shift: float) -> bool:
        offset = (self._drift * self._drift_readings - shift * lag) / self._count
        return self._count - lag > self._drift_readings and abs(offset + shift) < abs(offset)

    def _goes_on(self, lag: int, shift: float) -> bool:
        count = self._count
        if count > self._patience or shift * self._heading <= 0:
            return False
        line = abs(self._moment - self._sum * (count - 1) / 2) / math.sqrt((count**3 - count) / 12)
        return 2 * lag > count or line > 0.9 * abs(shift) * math.sqrt(lag * (1 - lag / count))


def _before_spike(change: int, held: Ints) -> int:
    """Move a change that falls in the latest run of replaced readings to the start of that run."""
    first = len(held) - 1
    while first > 0 and held[first - 1] == held[first] - 1:
        first -= 1
    return int(held[first]) - 1 if len(held) and held[first] <= change <= held[-1] else change
