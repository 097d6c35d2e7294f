"""The detector that a profile builds: a pipeline of stages round one of the paper's."""

import ustepwatch

from .._settings import DAILY_HISTORY, DETECTORS, DIRECTIONS, checked, profile_channels
from .drift import Drift
from .guard import Guard
from .levels import Levels
from .limits import Limits, step_response
from .report import Report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from ..detectors.detector import Detector


class Calibrated:
    """Ignores spikes, follows slow drift, and reports each transition once.

    >>> detector = Calibrated(noise=[0.1, 0.07, 0.05], spike_size=0.4)
    >>> readings = [20.0] * 200 + [99.0] + [20.0] * 299 + [21.0] * 9
    >>> [detector.change for x in readings if detector.update(x)]
    [500]
    """

    def __init__(self, **settings: "Any") -> None:
        self._compose(checked(settings))

    @classmethod
    def from_profile(cls, path: str, channel: "str | None" = None) -> "Calibrated":
        """Build a channel's detector from a profile file. With one channel, no name is needed."""
        import json

        with open(path) as file:
            channels = profile_channels(json.load(file))
        if channel is None and len(channels) == 1:
            channel = next(iter(channels))
        if channel not in channels:
            raise ValueError("choose a channel from: " + ", ".join(channels))
        return cls(**channels[channel]["settings"])

    def __getattr__(self, name: str) -> "Any":
        # A property would make every attribute store on this class slower.
        if name in ("t", "skipped", "fault"):
            return getattr(self._guard, name)
        if name in ("before", "after", "settled"):
            return getattr(self._levels, name)
        if name == "scale":
            growth = self._scale.growth() if self._scale else 1.0
            return growth * self._today.lasting() if self._today else growth
        raise AttributeError(name)

    def reset(self) -> None:
        """Forget everything, as if newly built."""
        self._reset_stages()

    def update(self, x: float) -> bool:
        """Take one reading. Return True on an alarm; a fault shows in `fault` instead."""
        guard = self._guard
        reading = guard.take(x)
        if reading is None:
            return False
        if guard.resumed:
            self._cross_gap(reading)
        drift, today = self._drift, self._today
        size = 1
        if today:
            size = today.size
            x = drift.take(reading, today.pull)
            if size != 1:
                x = drift.level + (x - drift.level) / size
            today.take(reading, guard.t + guard.skipped)
        else:
            x = drift.take(reading)
        if self._scale and self._scale.take(x - drift.level):
            self._core.use_spread(self._limits.at)
        if self._report.patient:
            self._report.take(x)
        alarm = self._core.update(x) and self._judge(reading, size)
        levels = self._levels
        if not levels.settled:
            if not alarm:
                levels.take(reading)
            if self._band:
                self._band.excuse(levels.before, levels.after)
        for watcher in self._watchers:
            change = watcher.take(reading)
            if change and not alarm:
                alarm = self._raise(*change)
        return alarm

    def update_many(self, readings: "Sequence[float]", start: int = 0) -> int:
        """Take readings from index `start` on. Stop at an alarm and return its index, or -1."""
        update = self.update
        for index in range(start, len(readings)):
            if update(readings[index]):
                return index
        return -1

    def score(self) -> float:
        """Return the evidence for a change as a share of the threshold."""
        return self._core.score()

    def _compose(self, settings: "dict[str, Any]") -> None:
        """Build the stages that are on. The others are never imported."""
        self._guard = Guard(settings)
        self._drift = Drift(settings["drift_readings"])
        self._limits = Limits(settings)
        sizes = (settings["window"],) if settings["detector"] == "windowed" else ()
        if settings["detector"] == "dyadic" and settings["day_readings"]:
            sizes = 0.05, DAILY_HISTORY
        core = getattr(ustepwatch, DETECTORS[settings["detector"]])
        self._core: Detector = core(1, *sizes, threshold=1)
        self._report = Report(settings["settle_readings"], bool(settings["sure_step"]))
        self._levels = Levels()
        self._direction = DIRECTIONS[settings["direction"]]
        self._today = self._scale = self._band = None
        self._watchers: tuple[Any, ...] = ()
        if settings["day_readings"]:
            from .daily import Daily

            self._today = Daily(settings["day_readings"])
        if settings["jitter"]:
            from .jitter import Jitter

            self._today = Jitter(settings["jitter"])
        if settings["learn_readings"]:
            from .scale import Scale

            self._scale = Scale(settings, self._limits)
        if settings["cycle_readings"]:
            from .cycle import Cycle

            self._watchers += (Cycle(settings["cycle_readings"], settings["cycle_swing"]),)
        if settings["band"]:
            from .band import Band

            self._band = Band(settings)
            self._watchers += (self._band,)
        self._reset_stages()

    def _reset_stages(self) -> None:
        stages = self._guard, self._today, self._scale, self._report, self._levels
        for stage in stages + self._watchers:
            if stage:
                stage.reset()
        self._core.use_spread(self._limits.at)
        self._restart()
        self.kind = "level"
        self.change = 0
        self.shift = 0.0

    def _restart(self) -> None:
        self._drift.reset()
        self._core.reset()
        self._start = 0

    def _cross_gap(self, reading: float) -> None:
        """Start afresh, unless the level moved further than it ordinarily could in that time."""
        gap, self._guard.resumed = self._guard.resumed, 0
        expected, limit = self._drift.expected(), self._limits.at
        ordinary = limit(gap) / step_response(gap, self._drift.readings) + limit(1)
        if expected is None or abs(reading - expected) <= ordinary:
            self._restart()
            self._report.expect(0, 0)

    def _judge(self, reading: float, size: float) -> bool:
        core, drift = self._core, self._drift
        count, lag, shift = core.t - self._start, core.t - core.change, core.shift * size
        is_news = self._report.is_news(count, lag, core.shift, drift.has_eased(count, lag, shift))
        before, step = drift.before(count, lag, shift), drift.step(count, lag, shift)
        if self._today:
            before, step = self._today.sides(reading, lag, before, step)
        self._start = core.t
        drift.reset()
        if self._scale:
            self._scale.note_alarm()
        return is_news and self._raise("level", lag, before, step)

    def _raise(self, kind: str, lag: int, before: float, shift: float) -> bool:
        if kind != "cycle" and shift * self._direction < 0:
            return False
        self.kind, self.change, self.shift = kind, self._guard.change(lag), shift
        self._levels.start(before, shift, lag)
        self._levels.settled = kind == "cycle"  # which has lain still for three periods
        return True
