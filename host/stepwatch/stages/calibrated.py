"""The detector that a profile builds: a pipeline of stages round one of the paper's."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Mask, is_code
from stepwatch.detectors.mirror import Alarm, Mirror
from stepwatch.earlier.scaled_finder import ScaledFinder
from stepwatch.stages.blocks import Change
from stepwatch.stages.features import build_feature, extract
from stepwatch.stages.finder import Finder
from stepwatch.stages.guard import Guard, Passed
from stepwatch.stages.hold import Hold
from stepwatch.stages.levels import Levels
from stepwatch.stages.one_by_one import large_changes
from stepwatch.stages.stays import Stays
from ustepwatch.setup.checks import checked
from ustepwatch.setup.finders import build_min_step
from ustepwatch.setup.settings import DIRECTIONS, FEATURE_GUARD, READING_GUARD, is_earlier
from ustepwatch.stages.change import is_move

_CHUNK = 1 << 17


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
        if self._feature:
            self._first_guard = Guard(settings | READING_GUARD)
            self._guard = Guard(settings | FEATURE_GUARD)
        self._finder = (ScaledFinder if is_earlier(settings) else Finder)(settings, self._guard)
        self._min_step = None
        if settings["min_step"] and not is_earlier(settings):
            self._min_step = build_min_step(settings)
            self._min_step.reset()
        hold = settings["hold_readings"]
        self._hold = Hold(hold, settings["hold_step"]) if hold else None
        self._stays = Stays(settings) if settings["range_readings"] else None
        self._levels: Levels | None = None

    def _is_missing(self, readings: Floats) -> Mask:
        return ~np.isfinite(readings) | is_code(readings, self._settings["missing"])

    def _minds_gaps(self) -> bool:
        return bool(self._settings["gap_readings"] or self._settings["rung_readings"])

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
            passed_scores = None if scores is None else np.zeros(len(passed.values))
            stops = self._finder.find(passed, passed_scores)
            found: Callable[[int], Change | None] = self._finder.change_at
            if self._min_step:
                changes = large_changes(self._min_step, passed, found)
                stops, found = set(changes), changes.get
            if self._stays:
                self._stays.begin(self._finder.means, passed.clocks)
            self._follow(passed, sorted({*stops, len(passed.values) - 1})[::-1], found, alarms)
            if self._stays and passed_scores is not None:
                self._stays.raise_scores(passed_scores)
            if scores is not None:
                scores[first + passed.places] = passed_scores
        self._faults = faults
        return alarms

    def _follow(
        self,
        passed: Passed,
        stops: list[int],
        found: Callable[[int], Change | None],
        alarms: list[Alarm],
    ) -> None:
        """Go through the `stops`, which are listed last first, and add to `alarms`."""
        values, hold = passed.values, self._hold
        settled = last = 0  # how many readings Levels and Hold have had
        while stops:
            at = stops[-1]
            if hold and (due := hold.due()):
                at = min(at, max(last, int(passed.t.searchsorted(due))))
            while self._stays and (stay := self._stays.before(at)):
                self._settle(values[settled : stay[0]], alarms)
                alarms.append(self._raise(passed, *stay))
                settled = stay[0] + 1
            if at == stops[-1]:
                stops.pop()
            self._settle(values[settled:at], alarms)
            change = found(at)
            if hold:
                hold.follow(values[last:at])
                change = hold.take(values[at : at + 1], int(passed.t[at]), change)
            if self._stays:
                change = self._stays.take(at, change)
            settled, last = at, at + 1
            direction = DIRECTIONS[self._settings["direction"]]
            if change and (not is_move(change.kind) or change.shift * direction >= 0):
                alarms.append(self._raise(passed, at, change))
                settled += 1
        self._settle(values[settled:], alarms)

    def _settle(self, values: Floats, alarms: list[Alarm]) -> None:
        if (levels := self._levels) and levels.take(values):
            self._finder.excuse(levels.before, levels.after)
            if alarms:  # or else an earlier call returned that alarm
                alarms[-1] = replace(alarms[-1], after=levels.after)

    def _raise(self, passed: Passed, at: int, change: Change) -> Alarm:
        self._levels = levels = Levels(change.before, change.shift, change.lag)
        levels.settled = not is_move(change.kind)
        t, score, rivals = int(passed.t[at]), 1.0, {}
        if raised := change.raised:
            score = raised.score
            rivals = {passed.change(at, raised.t - split): s for split, s in raised._rivals.items()}
        return Alarm(
            t,
            max(0, t - change.lag),
            change.shift,
            score,
            rivals,
            change.kind,
            levels.before,
            levels.after,
        )
