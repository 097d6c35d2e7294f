"""Find changes: the paper's detector at every clean reading, and the ladder above it."""

from .._numbers import INFINITY
from .change import FOLLOWED_LAGS
from .limits import step_response

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..detectors.detector import Detector
    from .change import Change
    from .drift import Drift
    from .guard import Guard
    from .limits import Limits
    from .report import Report

_MOST_FOLLOWED = 1 << 16  # readings that Report can add up in single precision
_AGAINST = 1.5  # times a limit gets past it, on top of an ordinary move the other way


class Finder:
    guard: "Guard"
    drift: "Drift"
    limits: "Limits"
    limit_at: "Callable[[float], float]"  # `limits.at`, bound once since that allocates
    core: "Detector"
    report: "Report"
    # These are None while they are off.
    jitter: "Any"
    pace: "Any"
    ladder: "Any"

    def stages(self, between: "tuple[Any, ...]") -> "tuple[Any, ...]":
        """Return its stages and the pipeline's `between`, in the order of a saved state."""
        return (self.pace, self.jitter, self.ladder, self.report) + between

    def reset(self) -> None:
        """Call it after those of its `stages`."""
        self.core.use_spread(self.limit_at)
        self._restart()

    def state(self, keep: "Any") -> None:
        for stage in self.drift, self.core:
            keep(True)
            stage.state(keep)
        [self._start] = keep(self._start)

    def take(self, reading: float, change: "Change") -> None:
        if self.guard.resumed:
            self._cross_gap(reading)
        ladder = self.ladder
        size = 1 if ladder is None else ladder.size
        if self.jitter is not None and self.jitter.size > size:
            size = self.jitter.size
        x = self.drift.take(reading, 0, size)
        if self.report.is_following:
            self.report.take(x)
        if self.core.update(x):
            self._judge(size * self.core.shift, change)
        elif ladder is not None and ladder.take(reading):
            self._climb(change)
        if self.jitter is not None:
            self.jitter.take(reading)
        if self.pace is not None:
            self.pace.take(reading, change)
        if change.kind and ladder is not None:
            self._start_afresh(change)

    def excuse(self, before: float, after: float) -> None:
        """Hear how far a reported change has gone by now."""

    def resume(self) -> int:
        """The sensor has gone unwatched. Return the readings that this counts as."""
        readings = max(self.ladder.resume() if self.ladder else 0, 1 << len(self.limits.values))
        self.guard.resume(readings)
        return readings

    def score(self) -> float:
        return max(self.core.score(), self.ladder.score() if self.ladder else 0)

    def scale(self) -> float:
        return (self.ladder.scale() if self.ladder else 1) * (
            self.jitter.size if self.jitter else 1
        )

    def smallest_step(self) -> float:
        """Return the smallest sudden step that reaches a limit as it stands now."""
        step = self._core_step(INFINITY)
        return min(step, self.ladder.smallest_step()) if self.ladder else step

    def sure_step(self) -> float:
        """Return one that does at any hour, though the reading was moving the other way."""
        step = self._core_step((self.core.t - self._start) / 2)  # it needs more before than after
        return _AGAINST * (min(step, self.ladder.sure_step()) if self.ladder else step)

    def _core_step(self, longest: float) -> float:
        limits, drift_readings = self.limits.values, self.drift.readings
        step = INFINITY
        for octave in range(len(limits)):
            if not octave or 1 << octave <= longest:
                step = min(step, limits[octave] / step_response(1 << octave, drift_readings))
        return step * max(
            self.ladder.size if self.ladder else 1, self.jitter.size if self.jitter else 1
        )

    def _restart(self) -> None:
        self.drift.reset()
        self.core.reset()
        self._start = 0

    def _climb(self, change: "Change") -> None:
        growth = self.jitter.growth() if self.jitter else 1
        self.ladder.climb(self.guard.t + self.guard.skipped, growth, change)

    def _start_afresh(self, change: "Change") -> None:
        """Whichever stage found a change, the others must not find it again."""
        self.ladder.restart(change)
        if self.core.t != self._start:
            self._restart()
            self.report.expect(change.shift, min(FOLLOWED_LAGS * change.lag, _MOST_FOLLOWED))

    def _cross_gap(self, reading: float) -> None:
        """Start afresh, unless the level moved further than it ordinarily could in that time."""
        expected = self.drift.expected()
        if expected is None or abs(reading - expected) <= self._ordinary(self.guard.resumed):
            self._restart()
            self.report.expect(0, 0)
        self.guard.resumed = 0

    def _ordinary(self, gap: int) -> float:
        limit = self.limit_at
        move = limit(gap) / step_response(gap, self.drift.readings)
        if self.ladder is None:
            return move + limit(1)
        return min(move * self.ladder.size, self.ladder.reach(gap)) + limit(1) * self.ladder.size

    def _judge(self, shift: float, change: "Change") -> None:
        count = self.core.t - self._start
        lag = self.core.t - self.core.change
        if self._is_news(count, lag, shift):
            self._describe(count, lag, shift, change)
        self._start = self.core.t
        self.drift.reset()
        if self.ladder is not None:
            self.ladder.note_alarm(self.core.score() if change.kind else 0)

    def _is_news(self, count: int, lag: int, shift: float) -> bool:
        has_eased = self.drift.has_eased(count, lag, shift)
        return self.report.is_news(count, lag, self.core.shift, has_eased)

    def _describe(self, count: int, lag: int, shift: float, change: "Change") -> None:
        change.before = self.drift.before(count, lag, shift)
        change.shift = self.drift.step(count, lag, shift)
        change.kind, change.lag = "level", self.guard.since(lag)
