"""Find changes: the paper's detector at every clean reading, and the ladder above it."""

import ustepwatch

from .._numbers import INFINITY
from .drift import Drift
from .limits import Limits, step_response
from .report import Report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..detectors.detector import Detector
    from .change import Change
    from .guard import Guard

_FOLLOWED_LAGS = 16  # times its lag, for which a change may be going on
_MOST_FOLLOWED = 1 << 16  # readings that Report can add up in single precision
_AGAINST = 1.5  # times a limit gets past it, on top of an ordinary move the other way


def build_core(settings: "dict[str, Any]", history: int) -> "Detector":
    from .._settings import DETECTORS

    sizes: Any = (settings["window"],) if settings["detector"] == "windowed" else ()
    if settings["detector"] == "dyadic" and history:
        sizes = 0.05, history
    return getattr(ustepwatch, DETECTORS[settings["detector"]])(1, *sizes, threshold=1)


class Finder:
    def __init__(self, settings: "dict[str, Any]", guard: "Guard") -> None:
        self._guard = guard
        self._drift = Drift(settings["drift_readings"])
        # Not defaults on the class, which take longer to look up at every reading.
        self._jitter: Any = None
        self._pace: Any = None
        self.ladder: Any = None
        if settings["jitter"]:
            from .jitter import Jitter

            self._jitter = Jitter(settings["jitter"])
        self._compose(settings)
        self._limit = self._limits.at  # bound once, since that allocates

    def _compose(self, settings: "dict[str, Any]") -> None:
        self._limits = Limits(settings)
        self._core = build_core(settings, settings["history"])
        self._report = Report(settings["settle_readings"])
        if settings["rung_readings"]:
            from .ladder import Ladder

            self.ladder = Ladder(settings)
        if settings["cycle_readings"]:
            from .pace import Pace

            self._pace = Pace(settings)

    def stages(self, between: "tuple[Any, ...]") -> "tuple[Any, ...]":
        """Return its stages and the pipeline's `between`, in the order of a saved state."""
        return (self._pace, self._jitter, self.ladder, self._report) + between

    def reset(self) -> None:
        """Call it after those of its `stages`."""
        self._core.use_spread(self._limit)
        self._restart()

    def state(self, keep: "Any") -> None:
        for stage in self._drift, self._core:
            keep(True)
            stage.state(keep)
        [self._start] = keep(self._start)

    def take(self, reading: float, change: "Change") -> None:
        if self._guard.resumed:
            self._cross_gap(reading)
        ladder = self.ladder
        size = 1 if ladder is None else ladder.size
        if self._jitter is not None and self._jitter.size > size:
            size = self._jitter.size
        x = self._drift.take(reading, 0, size)
        if self._report.is_following:
            self._report.take(x)
        if self._core.update(x):
            self._judge(size, change)
        elif ladder is not None and ladder.take(reading):
            self._climb(change)
        if self._jitter is not None:
            self._jitter.take(reading)
        if self._pace is not None:
            self._pace.take(reading, change)
        if change.kind and ladder is not None:
            self._start_afresh(change)

    def excuse(self, before: float, after: float) -> None:
        """Hear how far a reported change has gone by now."""

    def resume(self) -> int:
        """The sensor has gone unwatched. Return the readings that this counts as."""
        readings = max(self.ladder.resume() if self.ladder else 0, 1 << len(self._limits.values))
        self._guard.resume(readings)
        return readings

    def score(self) -> float:
        return max(self._core.score(), self.ladder.score() if self.ladder else 0)

    def scale(self) -> float:
        return (self.ladder.scale() if self.ladder else 1) * (
            self._jitter.size if self._jitter else 1
        )

    def smallest_step(self) -> float:
        """Return the smallest sudden step that reaches a limit as it stands now."""
        step = self._core_step(INFINITY)
        return min(step, self.ladder.smallest_step()) if self.ladder else step

    def sure_step(self) -> float:
        """Return one that does at any hour, though the reading was moving the other way."""
        step = self._core_step((self._core.t - self._start) / 2)  # it needs more before than after
        return _AGAINST * (min(step, self.ladder.sure_step()) if self.ladder else step)

    def _core_step(self, longest: float) -> float:
        limits, drift_readings = self._limits.values, self._drift.readings
        octaves = (n for n in range(len(limits)) if not n or 1 << n <= longest)
        step = min(limits[n] / step_response(1 << n, drift_readings) for n in octaves)
        return step * max(
            self.ladder.size if self.ladder else 1, self._jitter.size if self._jitter else 1
        )

    def _restart(self) -> None:
        self._drift.reset()
        self._core.reset()
        self._start = 0

    def _climb(self, change: "Change") -> None:
        growth = self._jitter.growth() if self._jitter else 1
        self.ladder.climb(self._guard.t + self._guard.skipped, growth, change)

    def _start_afresh(self, change: "Change") -> None:
        """Whichever stage found a change, the others must not find it again."""
        self.ladder.restart(change)
        if self._core.t != self._start:
            self._restart()
            self._report.expect(change.shift, min(_FOLLOWED_LAGS * change.lag, _MOST_FOLLOWED))

    def _cross_gap(self, reading: float) -> None:
        """Start afresh, unless the level moved further than it ordinarily could in that time."""
        expected = self._drift.expected()
        if expected is None or abs(reading - expected) <= self._ordinary(self._guard.resumed):
            self._restart()
            self._report.expect(0, 0)
        self._guard.resumed = 0

    def _ordinary(self, gap: int) -> float:
        limit = self._limit
        move = limit(gap) / step_response(gap, self._drift.readings)
        if self.ladder is None:
            return move + limit(1)
        return min(move * self.ladder.size, self.ladder.reach(gap)) + limit(1) * self.ladder.size

    def _judge(self, size: float, change: "Change") -> None:
        count = self._core.t - self._start
        lag = self._core.t - self._core.change
        size *= self._core.shift
        if self._is_news(count, lag, size):
            self._describe(count, lag, size, change)
        self._start = self._core.t
        self._drift.reset()
        if self.ladder is not None:
            self.ladder.note_alarm(self._core.score() if change.kind else 0)

    def _is_news(self, count: int, lag: int, shift: float) -> bool:
        has_eased = self._drift.has_eased(count, lag, shift)
        return self._report.is_news(count, lag, self._core.shift, has_eased)

    def _describe(self, count: int, lag: int, shift: float, change: "Change") -> None:
        change.before = self._drift.before(count, lag, shift)
        change.shift = self._drift.step(count, lag, shift)
        change.kind, change.lag = "level", self._guard.since(lag)
