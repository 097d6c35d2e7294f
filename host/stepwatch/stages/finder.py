"""Find changes: the paper's detector at every clean reading, and the ladder above it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.detectors.base import Detector
from stepwatch.detectors.dyadic import Dyadic
from stepwatch.detectors.exact import Exact
from stepwatch.detectors.mirror import Alarm
from stepwatch.detectors.windowed import Windowed
from stepwatch.stages.blocks import Change
from stepwatch.stages.drift import Drift
from stepwatch.stages.filters import step_response
from stepwatch.stages.guard import Guard, Passed
from stepwatch.stages.jitter import Jitter
from stepwatch.stages.ladder import Ladder
from stepwatch.stages.limits import Limits
from stepwatch.stages.one_by_one import pace_changes
from stepwatch.stages.report import Report
from ustepwatch.setup.finders import build_pace

_FOLLOWED_LAGS = 16
_MOST_FOLLOWED = 1 << 16


def build_core(detector: str, window: int, threshold: float, history: int = 0) -> Detector:
    if detector == "windowed":
        return Windowed(1, window, threshold=threshold)
    if detector == "dyadic" and history:
        return Dyadic(1, history=history, threshold=threshold)
    return {"dyadic": Dyadic, "exact": Exact}[detector](1, threshold=threshold)


class Finder:
    def __init__(self, settings: Mapping[str, Any], guard: Guard) -> None:
        self._guard = guard
        self._drift = Drift(settings["drift_readings"])
        self._jitter = Jitter(settings["jitter"]) if settings["jitter"] else None
        self._limits = Limits(settings)
        self._core = build_core(settings["detector"], settings["window"], 1, settings["history"])
        self._core.use_spread(self._limits.at)
        self._report = Report(settings["settle_readings"])
        self.ladder = Ladder(settings) if settings["rung_readings"] else None
        self._pace = build_pace(dict(settings)) if settings["cycle_readings"] else None
        if self._pace:
            self._pace.reset()
        self._found: dict[int, Change] = {}
        self.means: dict[int, float] = {}  # of the ladder's blocks in the last chunk, by their ends

    def find(self, passed: Passed, scores: Floats | None) -> set[int]:
        """Return where there may be a change. Ask `change_at` for each, in order."""
        if self._guard.resumed:
            self._cross_gap(passed.values[0])
        count = len(passed.values)
        jitters = self._jitter.take(passed.values) if self._jitter else np.ones(count)
        self._found = pace_changes(self._pace, passed.values) if self._pace else {}
        done, self.means = 0, {}
        for end in sorted({*self._found, count - 1}):
            while done <= end:
                chunk = slice(done, min(done + self._core.chunk, end + 1))
                done = self._search(passed, chunk, jitters, scores)
        return set(self._found)

    def change_at(self, at: int) -> Change | None:
        return self._found.get(at)

    def excuse(self, before: float, after: float) -> None:
        """Hear how far a reported change has gone by now."""

    def _search(self, passed: Passed, chunk: slice, jitters: Floats, scores: Floats | None) -> int:
        """Go as far as the first alarm in a chunk, and return where to go on."""
        ladder, start = self.ladder, chunk.start
        if ladder:  # it is tried first, since the paper's detector cannot take readings back
            chunk = slice(start, min(chunk.stop, start + ladder.readings_left()))
            climb = ladder.try_out(passed.values[chunk], passed.clocks[chunk], jitters[chunk])
            chunk = slice(start, start + climb.readings)
        sizes = np.maximum(jitters[chunk], ladder.size if ladder else 1)
        traced = None if scores is None else scores[chunk]
        scaled = sizes if ladder or self._jitter else None
        residuals, raised = self._advance(passed.values[chunk], slice(None), None, scaled, traced)
        at = start + len(residuals) - 1
        change = raised and self._judge(raised, passed, at, float(sizes[at - start]))
        if ladder and raised:
            chunk = slice(start, at)
            climb = ladder.try_out(passed.values[chunk], passed.clocks[chunk], jitters[chunk])
            ladder.keep(climb, traced)
            ladder.note_alarm(raised.score if change else 0)
        elif ladder:
            change = ladder.keep(climb, traced)
        if ladder:
            self.means.update(
                zip((start + climb.ends).tolist(), climb.levels.tolist(), strict=True)
            )
        if ladder and scores is not None and at in self._found and scores[at] <= 1:
            scores[at] = ladder.share  # the paper's detector starts afresh, and so has none
        if change := change or self._found.get(at):
            self._found[at] = change
            self._start_afresh(change, is_restarted=bool(raised))
        return at + 1

    def _advance(
        self,
        values: Floats,
        chunk: slice,
        pulls: Floats | None,
        sizes: Floats | None,
        scores: Floats | None,
    ) -> tuple[Floats, Alarm | None]:
        """Run the paper's detector up to an alarm. Return what it took, less the mean of that."""
        pulls, sizes, scores = (x if x is None else x[chunk] for x in (pulls, sizes, scores))
        values, centres = self._drift.look(values[chunk], pulls, sizes)
        start = self._core.t
        raised = self._core.advance(values, scores)
        taken = self._core.t - start
        self._drift.keep(taken)
        self._report.take(values[:taken])
        return values[:taken] - centres[:taken], raised

    def _start_afresh(self, change: Change, *, is_restarted: bool) -> None:
        if self.ladder:
            self.ladder.restart(change)
            if not is_restarted:
                self._restart(change.shift, min(_FOLLOWED_LAGS * change.lag, _MOST_FOLLOWED))

    def _restart(self, heading: float, follow_for: int) -> None:
        self._drift = Drift(self._drift.readings)
        self._core.reset()
        self._report.expect(heading, follow_for)

    def _cross_gap(self, reading: float) -> None:
        gap, self._guard.resumed = self._guard.resumed, 0
        single, whole = self._limits.at(np.array([1.0, gap]))
        move = whole / step_response(np.array(gap), self._drift.readings)
        if ladder := self.ladder:
            single, move = single * ladder.size, min(move * ladder.size, ladder.reach(gap))
        if not self._drift.count or abs(reading - self._drift.expected()) <= single + move:
            self._restart(0, 0)

    def _judge(self, raised: Alarm, passed: Passed, at: int, size: float) -> Change | None:
        drift, self._drift = self._drift, Drift(self._drift.readings)
        lag, shift = raised.t - raised.change, raised.shift * size
        if not self._report.is_news(lag, raised.shift, drift.has_eased(lag, shift)):
            return None
        since = int(passed.t[at]) - passed.change(at, lag)
        return Change("level", since, drift.before(lag, shift), drift.step(lag, shift), raised)
