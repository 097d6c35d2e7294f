"""Find changes in a chunk of clean readings: the paper's detector in numpy, and the ladder."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.detectors.base import Detector
from stepwatch.detectors.dyadic import Dyadic
from stepwatch.detectors.exact import Exact
from stepwatch.detectors.mirror import Alarm
from stepwatch.detectors.windowed import Windowed
from stepwatch.stages.drift import Drift
from stepwatch.stages.guard import Guard, Passed
from stepwatch.stages.jitter import Jitter, growth
from stepwatch.stages.ladder import Ladder
from ustepwatch.setup.finders import build_limits, build_pace
from ustepwatch.setup.ladders import build_ladder
from ustepwatch.stages import finder
from ustepwatch.stages.change import Change
from ustepwatch.stages.report import Report


def build_core(detector: str, window: int, threshold: float, history: int = 0) -> Detector:
    if detector == "windowed":
        return Windowed(1, window, threshold=threshold)
    if detector == "dyadic" and history:
        return Dyadic(1, history=history, threshold=threshold)
    return {"dyadic": Dyadic, "exact": Exact}[detector](1, threshold=threshold)


@dataclass
class Found:
    """What a chunk holds, by the index of a reading."""

    changes: dict[int, Change] = field(default_factory=dict)
    raised: dict[int, Alarm] = field(default_factory=dict)  # for those of the paper's detector
    means: dict[int, float] = field(default_factory=dict)  # of the ladder's blocks


class Finder(finder.Finder):
    """The firmware's, with `find` in the place of `take`."""

    guard: Guard  # type: ignore[assignment]
    core: Detector  # type: ignore[assignment]
    drift: Drift

    def __init__(self, settings: dict[str, Any], guard: Guard) -> None:
        self.guard, self.drift = guard, Drift(settings["drift_readings"])
        self.limits, self.report = build_limits(settings), Report(settings["settle_readings"])
        self.limit_at = self.limits.at
        self.core = build_core(settings["detector"], settings["window"], 1, settings["history"])
        self.jitter = Jitter(settings["jitter"]) if settings["jitter"] else None
        self.pace = build_pace(settings) if settings["cycle_readings"] else None
        self.ladder = build_ladder(settings, Ladder()) if settings["rung_readings"] else None
        for stage in filter(None, (self.pace, self.ladder, self.report)):
            stage.reset()
        self.core.use_spread(self._limits_at)
        self._restart()

    def find(self, passed: Passed, scores: Floats | None) -> Found:
        values, done = passed.values, 0
        if self.guard.resumed:
            self._cross_gap(values.item(0))
        jitters = self.jitter.take(values) if self.jitter else np.ones(len(values))
        found = Found(dict(self._pace_changes(values)) if self.pace else {})
        for last in sorted({*found.changes, len(values) - 1}):
            while done <= last:
                chunk = slice(done, min(done + self._chunk_readings(), last + 1))
                done = self._search(passed, chunk, jitters[chunk], scores, found)
        return found

    def _limits_at(self, weights: Floats) -> Floats:
        sizes = 1 << np.arange(len(self.limits.values))
        measured = np.interp(weights, sizes, self.limits.values)
        return measured * np.sqrt(np.minimum(weights, 1)) * np.maximum(weights / sizes[-1], 1)

    def _pace_changes(self, values: Floats) -> Iterator[tuple[int, Change]]:
        change = Change()
        for at, x in enumerate(values.tolist()):
            self.pace.take(x, change)
            if change.kind:
                yield at, change
                change = Change()

    def _chunk_readings(self) -> int:
        """Limits that have grown will move again after a period, and work past that is lost."""
        if not self.ladder or self.ladder.size == 1:
            return self.core.chunk
        return min(self.core.chunk, self.ladder.learner.period + self.ladder.block)

    def _search(
        self, passed: Passed, chunk: slice, jitters: Floats, scores: Floats | None, found: Found
    ) -> int:
        """Go as far as the first alarm in a chunk, and return where to go on."""
        ladder, start, change = self.ladder, chunk.start, Change()
        traced = None if scores is None else scores[chunk]
        sizes = np.maximum(jitters, ladder.size if ladder else 1)
        tested, _ = self.drift.look(passed.values[chunk], sizes if ladder or self.jitter else None)
        untried = copy(self.core)
        raised = self.core.advance(tested, traced)
        taken = self.core.t - untried.t
        if ladder:
            calm = slice(start, start + taken - bool(raised))
            readings = passed.values[calm], passed.clocks[calm], growth(jitters)
            size = ladder.size
            climbed, means = ladder.take_many(*readings, change, traced)
            found.means |= {start + end: mean for end, mean in means.items()}
            is_cut_short = climbed < calm.stop - start or change.kind or ladder.size != size
            if is_cut_short and climbed < taken:  # so the paper's detector has gone too far
                self.core, raised, taken = untried, None, climbed
                self.core.advance(tested[:taken], None)
        self._keep(tested[:taken])
        at = start + taken - 1
        if raised and self._is_told(raised, sizes.item(taken - 1), change):
            change.lag, found.raised[at] = passed.since(at, change.lag), raised
        if change.kind:
            found.changes[at] = change
        if ladder and at in found.changes:
            if scores is not None and scores[at] <= 1:
                scores[at] = ladder.score()  # the paper's detector starts afresh, and so has none
            self._start_afresh(found.changes[at])
        return at + 1

    def _keep(self, tested: Floats) -> None:
        self.drift.keep(len(tested))
        for x in map(float, tested):
            if not self.report.is_following:
                break
            self.report.take(x)

    def _is_told(self, raised: Alarm, size: float, change: Change) -> bool:
        """Judge an alarm of the paper's detector, and describe it if it is news."""
        drift, count = self.drift, raised.t - self._start
        lag, shift = raised.t - raised.change, raised.shift * size
        if self.report.is_news(count, lag, raised.shift, drift.has_eased(count, lag, shift)):
            before, step = drift.before(count, lag, shift), drift.step(count, lag, shift)
            change.offer("level", lag, before, step)
        self._start = raised.t
        drift.reset()
        if self.ladder:
            self.ladder.note_alarm(raised.score if change.kind else 0)
        return bool(change.kind)
