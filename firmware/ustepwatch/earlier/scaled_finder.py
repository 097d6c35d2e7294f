"""The finder of version 2, in which Daily, Scale, Band and Cycle do the ladder's work."""

from ..stages.finder import Finder
from ..stages.report import Report
from .sure_limits import SureLimits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..stages.change import Change


class SureReport(Report):
    """With a `sure_step`, a second step the same way is news unless it was on its way already."""

    def _goes_on(self, count: int, lag: int, shift: float) -> bool:
        if 2 * lag <= count and shift and self._mean / shift - lag / count < 0.125:
            return False
        return Report._goes_on(self, count, lag, shift)


class ScaledFinder(Finder):
    def __init__(self, settings: "dict[str, Any]") -> None:
        self.limits = SureLimits(settings)
        self.report = (SureReport if settings["sure_step"] else Report)(settings["settle_readings"])
        self._daily = self._scale = self._cycle = self._band = None
        if settings["day_readings"]:
            from .daily import Daily

            self._daily = Daily(settings["day_readings"])
        if settings["learn_readings"]:
            from .scale import Scale

            self._scale = Scale(settings, self.limits)
        if settings["cycle_readings"]:
            from .cycle import Cycle

            self._cycle = Cycle(settings["cycle_readings"], settings["cycle_swing"])
        if settings["band"]:
            from .band import Band

            self._band = Band(settings)

    def stages(self, between: "tuple[Any, ...]") -> "tuple[Any, ...]":
        first = self._daily, self.jitter, self._scale, self.report
        return first + between + tuple(filter(None, (self._cycle, self._band)))

    def take(self, reading: float, change: "Change") -> None:
        if self.guard.resumed:
            self._cross_gap(reading)
        size, pull = 1, 0
        if (stage := self._daily) is not None:
            size, pull = stage.size, stage.pull
            stage.take(reading, self.guard.t + self.guard.skipped)
        if (stage := self.jitter) is not None:
            if stage.size > 1:
                size = max(stage.size, size)
            stage.take(reading)
        pull = self.drift.take(reading, pull, size)
        if self._test(pull):
            self._judge_scaled(reading, size, change)
        if (stage := self._cycle) is not None:
            stage.take(reading, change)
        if (stage := self._band) is not None:
            stage.take(reading, change)

    def excuse(self, before: float, after: float) -> None:
        if self._band is not None:
            self._band.excuse(before, after)

    def scale(self) -> float:
        return Finder.scale(self) * (self._scale.growth() if self._scale else 1)

    def _test(self, x: float) -> bool:
        if self._scale is not None and self._scale.take(x - self.drift.centre):
            self.core.use_spread(self.limit_at)
        if self.report.is_following:
            self.report.take(x)
        return self.core.update(x)

    def _judge_scaled(self, reading: float, size: float, change: "Change") -> None:
        self._judge(size * self.core.shift, change)
        if change.kind and self._daily is not None:
            self._daily.correct(reading, self.core.t - self.core.change, change)
        if self._scale is not None:
            self._scale.note_alarm()
