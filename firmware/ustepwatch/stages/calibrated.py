"""The detector that a profile builds: a pipeline of stages round one of the paper's."""

import ustepwatch

from .._settings import DAILY_HISTORY, DETECTORS, DIRECTIONS, checked, class_for, profile_channels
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

    # Defaults that live on the class, where they cost a detector no heap.
    _feature: "Any" = None
    _hold: "Any" = None
    _watch = "level"
    _block = 1

    def __init__(self, **settings: "Any") -> None:
        self._compose(checked(settings))

    @classmethod
    def from_profile(cls, path: str, channel: "str | None" = None) -> "Calibrated":
        """Build a channel's first detector from a profile file. One channel needs no name."""
        import json

        with open(path) as file:
            channels = profile_channels(json.load(file))
        if channel is None and len(channels) == 1:
            channel = next(iter(channels))
        if channel not in channels:
            raise ValueError("choose a channel from: " + ", ".join(channels))
        settings = channels[channel]["settings"]
        return (ustepwatch.Limit if class_for(settings) == "Limit" else cls)(**settings)  # type: ignore[return-value]

    def __getattr__(self, name: str) -> "Any":
        # A property would make every attribute store on this class slower.
        if name in ("t", "skipped", "fault"):
            return getattr(self._first_guard, name)
        if name in ("before", "after"):
            return self._in_units(getattr(self._levels, name))
        if name == "settled":
            return self._levels.settled
        if name == "scale":
            growth = self._scale.growth() if self._scale else 1.0
            return growth * self._jitter.size if self._jitter else growth
        raise AttributeError(name)

    def reset(self) -> None:
        """Forget everything, as if newly built."""
        self._reset_stages()

    def update(self, x: float) -> bool:
        """Take one reading. Return True on an alarm; a fault shows in `fault` instead."""
        if self._feature:
            feature = self._feature.take(self._first_guard.take(x))
            if feature is None:
                return False
            x = feature
        guard = self._guard
        reading = guard.take(x)
        if reading is None:
            return False
        if guard.resumed:
            self._cross_gap(reading)
        drift, daily, jitter = self._drift, self._daily, self._jitter
        size, pull = 1, 0
        if daily:
            size, pull = daily.size, daily.pull
            daily.take(reading, guard.t + guard.skipped)
        if jitter:
            if jitter.size > 1 and jitter.size > size:
                size = jitter.size
            jitter.take(reading)
        x = drift.take(reading, pull, size)
        if self._scale and self._scale.take(x - drift.centre):
            self._core.use_spread(self._limits.at)
        if self._report.patient:
            self._report.take(x)
        change: Any = self._judge(reading, size) if self._core.update(x) else None
        for watcher in self._watchers:
            seen = watcher.take(reading)
            change = change or seen
        if self._hold:
            change = self._hold.take(reading, guard.t, change)
        if change and self._raise(*change):
            return True
        levels = self._levels
        if not levels.settled:
            levels.take(reading)
            if self._band:
                self._band.excuse(levels.before, levels.after)
        return False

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

    def state(self, keep: "Any") -> None:
        for stage in self._stages() + (self._drift, self._core):
            if bool(stage) != keep(bool(stage))[0]:
                raise ValueError("other stages are on")
            if stage:
                stage.state(keep)
        self._start, self.kind = keep(self._start, self.kind)
        self.change, self.shift = keep(self.change, self.shift)

    def resume(self) -> None:
        """After a restore: the sensor has gone unwatched for a time, which counts as hours."""
        self._guard.resume(1 << len(self._limits.values))

    def _compose(self, settings: "dict[str, Any]") -> None:
        """Build the stages that are on. The others are never imported."""
        if settings["watch"] == "level":
            self._first_guard = self._guard = Guard(settings)
        else:  # faults show in the readings, and spikes in the feature
            from .features import build_feature

            self._feature = build_feature(settings)
            self._watch, self._block = settings["watch"], settings["block"]
            self._first_guard = Guard(dict(settings, spike_size=0, gap_readings=0))
            self._guard = Guard(dict(settings, missing=(), stuck_readings=0, rails=()))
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
        self._daily = self._jitter = self._scale = self._band = None
        self._watchers: tuple[Any, ...] = ()
        if settings["day_readings"]:
            from .daily import Daily

            self._daily = Daily(settings["day_readings"])
        if settings["jitter"]:
            from .jitter import Jitter

            self._jitter = Jitter(settings["jitter"])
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
        if settings["hold_readings"]:
            from .hold import Hold

            self._hold = Hold(settings["hold_readings"])
        self._reset_stages()

    def _stages(self) -> "tuple[Any, ...]":
        first = (self._first_guard, self._feature) if self._feature else (None, None)
        rest = self._guard, self._daily, self._jitter, self._scale, self._report, self._hold
        return first + rest + (self._levels,) + self._watchers

    def _reset_stages(self) -> None:
        for stage in self._stages():
            if stage:
                stage.reset()
        self._core.use_spread(self._limits.at)
        self._restart()
        self.kind = self._watch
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

    def _judge(self, reading: float, size: float) -> "tuple[str, int, float, float] | None":
        core, drift = self._core, self._drift
        count, lag, shift = core.t - self._start, core.t - core.change, core.shift * size
        is_news = self._report.is_news(count, lag, core.shift, drift.has_eased(count, lag, shift))
        before, step = drift.before(count, lag, shift), drift.step(count, lag, shift)
        if self._daily:
            before, step = self._daily.sides(reading, lag, before, step)
        self._start = core.t
        drift.reset()
        if self._scale:
            self._scale.note_alarm()
        return ("level", self._guard.since(lag), before, step) if is_news else None

    def _raise(self, kind: str, lag: int, before: float, shift: float) -> bool:
        if kind != "cycle" and shift * self._direction < 0:
            return False
        self._levels.start(before, shift, lag)
        self._levels.settled = kind == "cycle"  # which has lain still for three periods
        if self._feature:
            kind = self._watch
        if kind == "spread":
            shift = self._in_units(before + shift) - self._in_units(before)
        self.kind, self.change, self.shift = kind, max(0, self.t - lag * self._block), shift
        return True

    def _in_units(self, level: float) -> float:
        return self._feature.in_units(level) if self._feature else level
