"""The detector that a profile builds: a pipeline of stages round one of the paper's."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Mask
from stepwatch.detectors.base import Detector
from stepwatch.detectors.dyadic import Dyadic
from stepwatch.detectors.exact import Exact
from stepwatch.detectors.mirror import Alarm, Mirror
from stepwatch.detectors.windowed import Windowed
from stepwatch.stages.band import Band
from stepwatch.stages.blocks import Change
from stepwatch.stages.cycle import Cycle
from stepwatch.stages.daily import Daily
from stepwatch.stages.drift import Drift
from stepwatch.stages.filters import step_response
from stepwatch.stages.guard import Guard, Passed
from stepwatch.stages.jitter import Jitter
from stepwatch.stages.levels import Levels
from stepwatch.stages.limits import Limits
from stepwatch.stages.report import Report
from stepwatch.stages.scale import Scale
from ustepwatch._settings import DAILY_HISTORY, DIRECTIONS, checked

_CHUNK = 1 << 17


def build_core(detector: str, window: int, threshold: float) -> Detector:
    if detector == "windowed":
        return Windowed(1, window, threshold=threshold)
    return {"dyadic": Dyadic, "exact": Exact}[detector](1, threshold=threshold)


def build_today(settings: Mapping[str, Any]) -> Daily | Jitter | None:
    if settings["day_readings"]:
        return Daily(settings["day_readings"])
    return Jitter(settings["jitter"]) if settings["jitter"] else None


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
        self._today = build_today(settings)
        self._drift = Drift(settings["drift_readings"])
        self._limits = Limits(settings)
        self._scale = Scale(settings, self._limits) if settings["learn_readings"] else None
        self._core = build_core(settings["detector"], settings["window"], 1)
        if settings["detector"] == "dyadic" and settings["day_readings"]:
            self._core = Dyadic(1, history=DAILY_HISTORY, threshold=1)
        self._core.use_spread(self._limits.at)
        self._report = Report(settings["settle_readings"], bool(settings["sure_step"]))
        self._levels: Levels | None = None
        self._band = Band(settings) if settings["band"] else None
        period = settings["cycle_readings"]
        cycle = Cycle(period, settings["cycle_swing"]) if period else None
        self._watchers = [watcher for watcher in (cycle, self._band) if watcher]

    def _is_missing(self, readings: Floats) -> Mask:
        return ~np.isfinite(readings) | np.isin(readings, self._settings["missing"])

    def _minds_gaps(self) -> bool:
        return bool(self._settings["gap_readings"])

    def _run(self, readings: Floats, scores: Floats | None) -> list[Alarm]:
        alarms: list[Alarm] = []
        faults = []
        missing = self._is_missing(readings)
        cuts = {*range(0, len(readings), _CHUNK), *self._guard.gap_ends(missing), len(readings)}
        for first, end in pairwise(sorted(cuts)):
            passed = self._guard.sift(readings[first:end], missing[first:end])
            faults += self._guard.faults
            if not len(passed.values):
                continue
            if self._guard.resumed:
                self._cross_gap(passed.values[0])
            passed_scores = None if scores is None else np.zeros(len(passed.values))
            self._follow(passed, dict(self._steps(passed, passed_scores)), alarms)
            if scores is not None:
                scores[first + passed.places] = passed_scores
        self.t, self.skipped, self._faults = self._guard.t, self._guard.skipped, faults
        return alarms

    def _cross_gap(self, reading: float) -> None:
        gap, self._guard.resumed = self._guard.resumed, 0
        single, whole = self._limits.at(np.array([1.0, gap]))
        ordinary = single + whole / step_response(np.array(gap), self._drift.readings)
        if not self._drift.count or abs(reading - self._drift.expected()) <= ordinary:
            self._drift = Drift(self._drift.readings)
            self._core.reset()
            self._report.expect(0, 0)

    def _steps(
        self, passed: Passed, scores: Floats | None
    ) -> Iterator[tuple[int, tuple[Change, Alarm]]]:
        """Run the core. Yield the index of each of its alarms that is news, and what it means."""
        sizes = pulls = None
        if self._today:
            sizes, pulls = self._today.take(passed.values, passed.clocks)
        core, scale = self._core, self._scale
        done = 0
        while done < len(passed.values):
            if scale and not scale.left:
                limits = self._limits.values
                scale.learn()
                if (self._limits.values != limits).any():
                    core.use_spread(self._limits.at)
            chunk = slice(done, done + min(core.chunk, scale.left if scale else core.chunk))
            drift = self._drift
            values, levels = drift.look(
                passed.values[chunk], None if pulls is None else pulls[chunk]
            )
            if sizes is not None:
                values = levels + (values - levels) / sizes[chunk]
            start = core.t
            raised = core.advance(values, None if scores is None else scores[chunk])
            taken = core.t - start
            drift.keep(taken)
            self._report.take(values[:taken])
            if scale:
                scale.take(values[:taken] - levels[:taken])
            done += taken
            if raised and (change := self._judge(raised, done - 1, sizes)):
                yield done - 1, (change, raised)

    def _judge(self, raised: Alarm, at: int, sizes: Floats | None) -> Change | None:
        drift, self._drift = self._drift, Drift(self._drift.readings)
        lag, shift = (
            raised.t - raised.change,
            raised.shift * (1 if sizes is None else float(sizes[at])),
        )
        if self._scale:
            self._scale.note_alarm()
        if not self._report.is_news(lag, raised.shift, drift.has_eased(lag, shift)):
            return None
        sides = drift.before(lag, shift), drift.step(lag, shift)
        if self._today:
            sides = self._today.sides(at, lag, *sides)
        return self._wanted(Change("level", lag, *sides))

    def _wanted(self, change: Change | None) -> Change | None:
        direction = DIRECTIONS[self._settings["direction"]]
        return (
            change if change and (change.kind == "cycle" or change.shift * direction >= 0) else None
        )

    def _follow(
        self, passed: Passed, steps: dict[int, tuple[Change, Alarm]], alarms: list[Alarm]
    ) -> None:
        """Go through the steps and the watchers' blocks in order, and add to `alarms`."""
        means = {watcher: watcher.blocks.take(passed.values) for watcher in self._watchers}
        done = 0
        for at in sorted({*steps, *chain(*means.values()), len(passed.values) - 1}):
            self._settle(passed.values[done : at + (at not in steps)], alarms)
            done = at + 1
            if at in steps:
                alarms.append(self._raise(passed, at, *steps[at]))
                self._excuse()
            is_taken = at in steps
            for watcher, ends in means.items():
                change = self._wanted(watcher.end_block(ends[at])) if at in ends else None
                if change and not is_taken:
                    is_taken = True
                    alarms.append(self._raise(passed, at, change))

    def _settle(self, values: Floats, alarms: list[Alarm]) -> None:
        if self._levels and self._levels.take(values):
            self._excuse()
            if alarms:  # or else an earlier call returned that alarm
                alarms[-1] = replace(alarms[-1], after=self._levels.after)

    def _excuse(self) -> None:
        if self._band and self._levels:
            self._band.excuse(self._levels.before, self._levels.after)

    def _raise(self, passed: Passed, at: int, change: Change, raised: Alarm | None = None) -> Alarm:
        self._levels = Levels(change.before, change.shift, change.lag)
        self._levels.settled = change.kind == "cycle"
        rivals = raised._rivals.items() if raised else ()
        return Alarm(
            int(passed.t[at]),
            passed.change(at, change.lag),
            change.shift,
            raised.score if raised else 1.0,
            {passed.change(at, raised.t - split): score for split, score in rivals if raised},
            change.kind,
            self._levels.before,
            self._levels.after,
        )
