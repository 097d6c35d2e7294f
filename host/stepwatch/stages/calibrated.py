"""The detector that a profile builds: a pipeline of stages round one of the paper's."""

from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Mask
from stepwatch.detectors.base import Detector
from stepwatch.detectors.dyadic import Dyadic
from stepwatch.detectors.exact import Exact
from stepwatch.detectors.mirror import Alarm, Mirror
from stepwatch.detectors.windowed import Windowed
from stepwatch.stages.drift import Drift
from stepwatch.stages.guard import Guard, Passed
from stepwatch.stages.limits import Limits
from stepwatch.stages.report import Report
from ustepwatch._settings import DIRECTIONS, checked

_CHUNK = 1 << 17


def build_core(detector: str, window: int, threshold: float) -> Detector:
    if detector == "windowed":
        return Windowed(1, window, threshold=threshold)
    return {"dyadic": Dyadic, "exact": Exact}[detector](1, threshold=threshold)


class Calibrated(Mirror):
    """Ignores spikes, follows slow drift, and reports each transition once.

    >>> readings = [20.0] * 200 + [99.0] + [20.0] * 299 + [21.0] * 9
    >>> [a.change for a in Calibrated(noise=[0.1, 0.07, 0.05], spike_size=0.4).process(readings)]
    [500]
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = checked(settings)
        self.reset()

    def reset(self) -> None:
        settings = self._settings
        self.t = self.skipped = 0
        self._guard = Guard(settings)
        self._drift = Drift(settings["drift_readings"])
        self._core = build_core(settings["detector"], settings["window"], 1)
        self._core.use_spread(Limits(settings).at)
        self._report = Report(settings["settle_readings"])

    def _is_missing(self, readings: Floats) -> Mask:
        return ~np.isfinite(readings) | np.isin(readings, self._settings["missing"])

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
                chunk = slice(done, done + self._core.chunk)
                residuals = self._drift.look(passed.values[chunk])
                before = self._core.t
                raised = self._core.advance(
                    residuals, None if scores is None else passed_scores[chunk]
                )
                taken = self._core.t - before
                self._drift.keep(taken)
                self._report.take(residuals[:taken])
                done += taken
                if raised and (alarm := self._judge(raised, passed, done - 1)):
                    alarms.append(alarm)
            if scores is not None:
                scores[first + passed.places] = passed_scores
        self.t, self.skipped, self._faults = self._guard.t, self._guard.skipped, faults
        return alarms

    def _judge(self, raised: Alarm, passed: Passed, at: int) -> Alarm | None:
        """Return the core's alarm in the sensor's terms, if it is news."""
        drift, self._drift = self._drift, Drift(self._drift.readings)
        lag, shift = raised.t - raised.change, raised.shift
        is_news = self._report.is_news(lag, shift, drift.has_eased(lag, shift))
        if not is_news or shift * DIRECTIONS[self._settings["direction"]] < 0:
            return None
        rivals = {
            passed.change(at, raised.t - change): score for change, score in raised._rivals.items()
        }
        return Alarm(
            int(passed.t[at]), passed.change(at, lag), drift.step(lag, shift), raised.score, rivals
        )
