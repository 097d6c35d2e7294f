"""The detector that a profile builds: a pipeline of stages round one of the paper's."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Mask, is_code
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
from stepwatch.stages.features import build_feature, extract
from stepwatch.stages.filters import step_response
from stepwatch.stages.guard import Guard, Passed
from stepwatch.stages.hold import Hold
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
        self._feature = build_feature(settings)
        self._first_guard = self._guard = Guard(settings)
        if self._feature:  # faults show in the readings, and spikes in the feature
            self._first_guard = Guard(settings | {"spike_size": 0, "gap_readings": 0})
            self._guard = Guard(settings | {"missing": (), "stuck_readings": 0, "rails": ()})
        self._daily = Daily(settings["day_readings"]) if settings["day_readings"] else None
        self._jitter = Jitter(settings["jitter"]) if settings["jitter"] else None
        self._drift = Drift(settings["drift_readings"])
        self._limits = Limits(settings)
        self._scale = Scale(settings, self._limits) if settings["learn_readings"] else None
        self._core = build_core(settings["detector"], settings["window"], 1)
        if settings["detector"] == "dyadic" and settings["day_readings"]:
            self._core = Dyadic(1, history=DAILY_HISTORY, threshold=1)
        self._core.use_spread(self._limits.at)
        self._report = Report(settings["settle_readings"], bool(settings["sure_step"]))
        self._hold = Hold(settings["hold_readings"]) if settings["hold_readings"] else None
        self._levels: Levels | None = None
        self._band = Band(settings) if settings["band"] else None
        period = settings["cycle_readings"]
        cycle = Cycle(period, settings["cycle_swing"]) if period else None
        self._watchers = [watcher for watcher in (cycle, self._band) if watcher]

    def _is_missing(self, readings: Floats) -> Mask:
        return ~np.isfinite(readings) | is_code(readings, self._settings["missing"])

    def _minds_gaps(self) -> bool:
        return bool(self._settings["gap_readings"])

    def _run(self, readings: Floats, scores: Floats | None) -> list[Alarm]:
        missing, guard = self._is_missing(readings), self._first_guard
        if self._feature:
            features = extract(guard, self._feature, readings, missing)
            known, start = np.isfinite(features.values), self._guard.t
            feature_scores = None if scores is None else np.full(len(known), np.nan)
            found = self._watch(features.values, ~known, feature_scores)
            times = features.t[known]
            alarms = [self._in_units(alarm, int(times[alarm.t - start - 1])) for alarm in found]
            if scores is not None:
                scores[features.places] = feature_scores
            self._faults = guard.faults
        else:
            alarms = self._watch(readings, missing, scores)
        self.t, self.skipped = guard.t, guard.skipped
        return alarms

    def _in_units(self, alarm: Alarm, t: int) -> Alarm:
        """Restate an alarm of the feature's in terms of the readings."""
        assert self._feature and alarm.before is not None
        levels = np.array([alarm.before, alarm.before + alarm.shift, alarm.after])
        before, reached, after = self._feature.in_units(levels).tolist()
        kind, block = self._settings["watch"], self._settings["block"]
        kind = alarm.kind if kind == "level" else kind

        def placed(change: int) -> int:
            return max(0, t - (alarm.t - change) * block)

        shift = reached - before if kind == "spread" else alarm.shift
        rivals = {placed(change): score for change, score in alarm._rivals.items()}
        return Alarm(t, placed(alarm.change), shift, alarm.score, rivals, kind, before, after)

    def _watch(self, readings: Floats, missing: Mask, scores: Floats | None) -> list[Alarm]:
        alarms: list[Alarm] = []
        faults = []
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
        self._faults = faults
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
        if self._daily:
            sizes, pulls = self._daily.take(passed.values, passed.clocks)
        if self._jitter:
            grown = self._jitter.take(passed.values)
            sizes = grown if sizes is None else np.maximum(grown * (grown > 1), sizes)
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
                passed.values[chunk],
                None if pulls is None else pulls[chunk],
                None if sizes is None else sizes[chunk],
            )
            start = core.t
            raised = core.advance(values, None if scores is None else scores[chunk])
            taken = core.t - start
            drift.keep(taken)
            self._report.take(values[:taken])
            if scale:
                scale.take(values[:taken] - levels[:taken])
            done += taken
            if raised and (change := self._judge(raised, done - 1, sizes)):
                lag = int(passed.t[done - 1]) - passed.change(done - 1, change.lag)
                yield done - 1, (change._replace(lag=lag), raised)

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
        if self._daily:
            sides = self._daily.sides(at, lag, *sides)
        return Change("level", lag, *sides)

    def _follow(
        self, passed: Passed, steps: dict[int, tuple[Change, Alarm]], alarms: list[Alarm]
    ) -> None:
        """Go through the steps and the watchers' blocks in order, and add to `alarms`."""
        values, hold = passed.values, self._hold
        means = {watcher: watcher.blocks.take(values) for watcher in self._watchers}
        stops = sorted({*steps, *chain(*means.values()), len(values) - 1}, reverse=True)
        settled = last = 0  # how many readings Levels and Hold have had
        while stops:
            at = stops[-1]
            if hold and (due := hold.due()):
                at = min(at, max(last, int(passed.t.searchsorted(due))))
            if at == stops[-1]:
                stops.pop()
            self._settle(values[settled:at], alarms)
            change, raised = steps.get(at, (None, None))
            for watcher, ends in means.items():
                seen = watcher.end_block(ends[at]) if at in ends else None
                change = change or seen
            if hold:
                hold.follow(values[last:at])
                change = hold.take(values[at : at + 1], int(passed.t[at]), change)
            settled, last = at, at + 1
            direction = DIRECTIONS[self._settings["direction"]]
            if change and (change.kind == "cycle" or change.shift * direction >= 0):
                alarms.append(self._raise(passed, at, change, raised))
                settled += 1
        self._settle(values[settled:], alarms)

    def _settle(self, values: Floats, alarms: list[Alarm]) -> None:
        if (levels := self._levels) and levels.take(values):
            if self._band:
                self._band.excuse(levels.before, levels.after)
            if alarms:  # or else an earlier call returned that alarm
                alarms[-1] = replace(alarms[-1], after=levels.after)

    def _raise(self, passed: Passed, at: int, change: Change, raised: Alarm | None) -> Alarm:
        self._levels = levels = Levels(change.before, change.shift, change.lag)
        levels.settled = change.kind == "cycle"
        t, score, rivals = int(passed.t[at]), 1.0, {}
        if raised:
            score = raised.score
            rivals = {passed.change(at, raised.t - split): s for split, s in raised._rivals.items()}
        return Alarm(
            t, t - change.lag, change.shift, score, rivals, change.kind, levels.before, levels.after
        )
