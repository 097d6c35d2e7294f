"""From what a finder found to alarms, through the firmware's own last stages."""

from dataclasses import replace
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.detectors.mirror import Alarm
from stepwatch.stages.earlier import EarlierFinder
from stepwatch.stages.finder import Found
from stepwatch.stages.guard import Passed
from ustepwatch.setup.finders import build_min_step
from ustepwatch.setup.ranges import build_range
from ustepwatch.setup.settings import DIRECTIONS, is_earlier
from ustepwatch.stages.change import Change, is_move
from ustepwatch.stages.hold import Hold
from ustepwatch.stages.levels import Levels


class Outcome:
    """It goes as the firmware's `update` does, but skips readings that no stage is waiting for."""

    def __init__(self, settings: dict[str, Any]) -> None:
        has_min_step = settings["min_step"] and not is_earlier(settings)
        self._min_step = build_min_step(settings) if has_min_step else None
        hold = settings["hold_readings"]
        self._hold = Hold(hold, settings["hold_step"]) if hold else None
        self._range = build_range(settings) if settings["range_readings"] else None
        self._levels, self._change = Levels(), Change()
        self._direction = DIRECTIONS[settings["direction"]]
        for stage in filter(None, (self._min_step, self._hold, self._levels)):
            stage.reset()

    def follow(
        self, passed: Passed, found: Found, scores: Floats | None, alarms: list[Alarm]
    ) -> None:
        """Add to `alarms`, and raise `scores` to the range's."""
        means = found.means if self._range else {}
        shares = [self._range.share if self._range else 0]
        at, change = 0, self._change
        for stop in sorted({*found.changes, *means, len(passed.values) - 1}):
            while at < stop and self._is_waiting():
                self._take(passed, at, None, alarms)
                at += 1
            if other := found.changes.get(stop):
                change.offer(other.kind, other.lag, other.before, other.shift)
            change.mean = means.get(stop)
            self._take(passed, stop, found.raised.get(stop), alarms)
            if self._range and stop in means:
                shares.append(self._range.share)
            at = stop + 1
        if scores is not None:
            np.maximum(scores, np.repeat(shares, np.diff([0, *means, len(scores)])), out=scores)

    def follow_earlier(
        self, passed: Passed, earlier: EarlierFinder, scores: Floats | None, alarms: list[Alarm]
    ) -> None:
        """Its finder must hear of each alarm's levels before it takes the next reading."""
        levels, finder = self._levels, earlier.finder
        for at in range(len(passed.values)):
            was_settled, count = levels.settled, len(alarms)
            earlier.take(passed, at, self._change)
            if scores is not None:
                scores[at] = finder.score()
            self._take(passed, at, None, alarms)
            if len(alarms) > count:
                alarms[-1] = replace(alarms[-1], score=max(finder.score(), 1.0))
            elif not was_settled:
                finder.excuse(levels.before, levels.after)

    def stop_following(self) -> None:
        """An alarm from elsewhere has come, so the level after the last one is final."""
        self._levels.settled = True

    def _is_waiting(self) -> bool:
        return bool(self._min_step or not self._levels.settled or (self._hold and self._hold.kind))

    def _take(self, passed: Passed, at: int, raised: Alarm | None, alarms: list[Alarm]) -> None:
        x, change, levels = passed.values.item(at), self._change, self._levels
        if self._min_step:
            self._min_step.take(x, passed.t.item(at), change)
            if change.kind:  # the spike filter may have delayed it
                change.lag = passed.since(at, change.lag)
        if self._hold:
            self._hold.take(x, passed.t.item(at), change)
        if self._range and change.kind:
            self._range.hear(change)
        if self._range and change.mean is not None:
            self._range.take(change.mean, passed.clocks.item(at), change)
        kind, change.kind, change.mean = change.kind, "", None
        if kind and (not is_move(kind) or change.shift * self._direction >= 0):
            alarms.append(self._raise(passed, at, kind, None if kind == "stay" else raised))
        elif not levels.settled:
            levels.take(x)
            if alarms and alarms[-1].after != levels.after:  # or an earlier call returned it
                alarms[-1] = replace(alarms[-1], after=levels.after)

    def _raise(self, passed: Passed, at: int, kind: str, raised: Alarm | None) -> Alarm:
        change, levels = self._change, self._levels
        levels.start(change.before, change.shift, change.lag)
        levels.settled = not is_move(kind)
        t, score, rivals = passed.t.item(at), 1.0, {}
        if raised:
            score = raised.score
            for split, rival in raised._rivals.items():
                rivals[t - passed.since(at, raised.t - split)] = rival
        start = max(0, t - change.lag)
        return Alarm(t, start, change.shift, score, rivals, kind, levels.before, levels.after)
