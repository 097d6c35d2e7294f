"""The detector that a profile builds: a pipeline of stages round one of the paper's."""

from collections.abc import Callable
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Mask, is_code
from stepwatch.detectors.mirror import Alarm, Mirror
from stepwatch.stages.earlier import EarlierFinder
from stepwatch.stages.features import build_feature, extract
from stepwatch.stages.finder import Finder
from stepwatch.stages.guard import Guard
from stepwatch.stages.outcome import Outcome
from stepwatch.stages.running import Running, overdue_alarm
from ustepwatch.setup.checks import checked
from ustepwatch.setup.settings import FEATURE_GUARD, READING_GUARD, is_earlier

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
        self._finder = (EarlierFinder if is_earlier(settings) else Finder)(settings, self._guard)
        self._outcome = Outcome(settings)

    def _is_missing(self, readings: Floats) -> Mask:
        return ~np.isfinite(readings) | is_code(readings, self._settings["missing"])

    def _minds_gaps(self) -> bool:
        return bool(self._settings["gap_readings"] or self._settings["rung_readings"])

    def _run(self, readings: Floats, scores: Floats | None) -> list[Alarm]:
        missing, guard = self._is_missing(readings), self._first_guard
        if isinstance(self._feature, Running):
            alarms = self._watch_machine(self._feature, readings, missing, scores)
        elif self._feature:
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

    def _watch_machine(
        self, machine: Running, readings: Floats, missing: Mask, scores: Floats | None
    ) -> list[Alarm]:
        """A run or rest that is overdue comes between the alarms of the running level."""
        counts = self._first_guard.t + np.cumsum(~missing)
        values, places, times = extract(self._first_guard, machine, readings, missing)
        start, traced, alarms = self._guard.t, np.full(len(values), np.nan), []
        cuts = [0, *places.searchsorted(machine.overdue).tolist(), len(values)]
        for (first, end), overdue in zip_longest(pairwise(cuts), machine.overdue):
            part = slice(first, end)
            part_scores = None if scores is None else traced[part]
            for alarm in self._watch(values[part], np.isnan(values[part]), part_scores):
                at = alarm.t - start - 1
                since = machine.as_at(int(places[at])).readings_since
                alarms.append(self._in_units(alarm, int(times[at]), since))
            if overdue is not None:
                alarms.append(overdue_alarm(machine.as_at(overdue), int(counts[overdue])))
                self._outcome.stop_following()
        if scores is not None:
            scores[places] = traced
        self._faults = self._first_guard.faults
        return alarms

    def _in_units(self, alarm: Alarm, t: int, since: Callable[[int], int] | None = None) -> Alarm:
        """Restate an alarm of the feature's. `since` gives a lag in readings, if it is uneven."""
        assert self._feature and alarm.before is not None
        levels = np.array([alarm.before, alarm.before + alarm.shift, alarm.after])
        before, reached, after = self._feature.in_units(levels).tolist()
        kind, block = self._settings["watch"], self._settings["block"]
        kind = alarm.kind if kind == "level" else kind

        def placed(change: int) -> int:
            lag = alarm.t - change
            return max(0, t - (since(lag) if since else lag * block))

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
            if isinstance(self._finder, Finder):
                found = self._finder.find(passed, passed_scores)
                self._outcome.follow(passed, found, passed_scores, alarms)
            else:
                self._outcome.follow_earlier(passed, self._finder, passed_scores, alarms)
            if scores is not None:
                scores[first + passed.places] = passed_scores
        self._faults = faults
        return alarms
