"""The finder of version 2, in which Daily, Scale, Band and Cycle do the ladder's work."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.earlier.band import Band
from stepwatch.earlier.cycle import Cycle
from stepwatch.earlier.daily import Daily
from stepwatch.earlier.scale import Scale
from stepwatch.earlier.sure_limits import SureLimits
from stepwatch.stages.blocks import Change
from stepwatch.stages.finder import Finder, build_core
from stepwatch.stages.guard import Guard, Passed
from stepwatch.stages.report import Report
from ustepwatch.earlier.periods import DAILY_HISTORY


class SureReport(Report):
    """With a `sure_step`, a second step the same way is news unless it was on its way already."""

    def _goes_on(self, lag: int, shift: float) -> bool:
        count = self._count
        is_sudden = 2 * lag <= count and (self._sum / shift - lag) / count < 0.125
        return not is_sudden and super()._goes_on(lag, shift)


class ScaledFinder(Finder):
    def __init__(self, settings: Mapping[str, Any], guard: Guard) -> None:
        super().__init__({**settings, "cycle_readings": 0}, guard)
        self._limits: SureLimits = SureLimits(settings)
        self._daily = Daily(settings["day_readings"]) if settings["day_readings"] else None
        self._scale = Scale(settings, self._limits) if settings["learn_readings"] else None
        history = DAILY_HISTORY if self._daily else 0
        self._core = build_core(settings["detector"], settings["window"], 1, history)
        self._core.use_spread(self._limits.at)
        if settings["sure_step"]:
            self._report = SureReport(settings["settle_readings"])
        self._band = Band(settings) if settings["band"] else None
        period = settings["cycle_readings"]
        cycle = Cycle(period, settings["cycle_swing"]) if period else None
        self._watchers = [watcher for watcher in (cycle, self._band) if watcher]

    def find(self, passed: Passed, scores: Floats | None) -> set[int]:
        if self._guard.resumed:
            self._cross_gap(passed.values[0])
        self._found = {}
        self._run_core(passed, scores)
        self._means = {watcher: watcher.blocks.take(passed.values) for watcher in self._watchers}
        return {*self._found, *chain(*self._means.values())}

    def change_at(self, at: int) -> Change | None:
        change = self._found.get(at)
        for watcher, ends in self._means.items():
            seen = watcher.end_block(ends[at]) if at in ends else None
            change = change or seen
        return change

    def excuse(self, before: float, after: float) -> None:
        if self._band:
            self._band.excuse(before, after)

    def _run_core(self, passed: Passed, scores: Floats | None) -> None:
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
            residuals, raised = self._advance(passed.values, chunk, pulls, sizes, scores)
            done += len(residuals)
            if scale:
                scale.take(residuals)
            if raised and scale:
                scale.note_alarm()
            size = 1 if sizes is None else float(sizes[done - 1])
            if raised and (change := self._judge(raised, passed, done - 1, size)):
                if self._daily:
                    lag = raised.t - raised.change
                    before, shift = self._daily.sides(done - 1, lag, change.before, change.shift)
                    change = change._replace(before=before, shift=shift)
                self._found[done - 1] = change
