"""The detector that a profile builds: a pipeline of stages round one of the paper's."""

import ustepwatch

from .._settings import DAILY_HISTORY
from ..detectors.detector import Detector
from .change import Change
from .drift import Drift
from .guard import Guard
from .levels import Levels
from .limits import Limits, step_response
from .report import Report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Calibrated:
    """Ignores spikes, follows slow drift, and reports each transition once.

    >>> detector = Calibrated(noise=[0.1, 0.07, 0.05], spike_size=0.4)
    >>> readings = [20.0] * 200 + [99.0] + [20.0] * 299 + [21.0] * 9
    >>> [detector.change for x in readings if detector.update(x)]
    [500]
    """

    # Defaults that live on the class, where they cost a detector no heap.
    _watch = "level"
    _block = 1

    def __init__(self, **settings: "Any") -> None:
        from .._settings import checked  # here, so that a flashed board can unload it again

        self._compose(checked(settings))

    @classmethod
    def from_profile(cls, path: str, channel: "str | None" = None) -> "Calibrated":
        """Build a channel's first detector from a profile file. One channel needs no name."""
        import json

        from .._settings import class_for, profile_channels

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

    def update(self, x: "Any") -> bool:
        """Take one reading. Return True on an alarm; a fault shows in `fault` instead."""
        if self._feature is not None:
            x = self._feature.take(self._first_guard.take(x))
            if x is None:
                return False
        reading = self._guard.take(x)
        if reading is None:
            return False
        if self._guard.resumed:
            self._cross_gap(reading)
        size, pull = 1, 0
        if (stage := self._daily) is not None:
            size, pull = stage.size, stage.pull
            stage.take(reading, self._guard.t + self._guard.skipped)
        if (stage := self._jitter) is not None:
            if stage.size > 1:
                size = max(stage.size, size)
            stage.take(reading)
        x = self._drift.take(reading, pull, size)
        if (stage := self._scale) is not None and stage.take(x - self._drift.centre):
            self._core.use_spread(self._limit)
        if self._report.patient:
            self._report.take(x)
        if self._core.update(x):
            self._judge(reading, size)
        if (stage := self._cycle) is not None:
            stage.take(reading, self._change)
        if (stage := self._band) is not None:
            stage.take(reading, self._change)
        if (stage := self._hold) is not None:
            stage.take(reading, self._guard.t, self._change)
        if self._change.kind and self._raise(self._change):
            return True
        if not self._levels.settled:
            self._levels.take(reading)
            if self._band is not None:
                self._band.excuse(self._levels.before, self._levels.after)
        return False

    update_many = Detector.update_many

    def prime(self, mean: float, variance: float) -> None:
        """For a block that was reduced elsewhere: `update(mean)` then stands for all its readings.

        That holds only while no setting looks for faults in single readings.
        """
        self._first_guard.t += self._block - 1
        self._feature.prime(mean, variance)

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
        from .._settings import DETECTORS, DIRECTIONS

        self._feature: Any = None
        if settings["watch"] == "level" and settings["block"] == 1:
            self._first_guard = self._guard = Guard(settings)
        else:  # faults show in the readings, and spikes in the feature
            from .features import build_feature

            self._feature = build_feature(settings)
            self._watch, self._block = settings["watch"], settings["block"]
            self._first_guard = Guard(dict(settings, spike_size=0, gap_readings=0))
            self._guard = Guard(dict(settings, missing=(), stuck_readings=0, rails=()))
        self._drift = Drift(settings["drift_readings"])
        self._limits = Limits(settings)
        self._limit = self._limits.at  # bound once, since that allocates
        sizes = (settings["window"],) if settings["detector"] == "windowed" else ()
        if settings["detector"] == "dyadic" and settings["day_readings"]:
            sizes = 0.05, DAILY_HISTORY
        core = getattr(ustepwatch, DETECTORS[settings["detector"]])
        self._core: Detector = core(1, *sizes, threshold=1)
        self._report = Report(settings["settle_readings"], bool(settings["sure_step"]))
        self._levels = Levels()
        self._direction = DIRECTIONS[settings["direction"]]
        self._change = Change()
        self._daily = self._jitter = self._scale = self._cycle = self._band = self._hold = None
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

            self._cycle = Cycle(settings["cycle_readings"], settings["cycle_swing"])
        if settings["band"]:
            from .band import Band

            self._band = Band(settings)
        if settings["hold_readings"]:
            from .hold import Hold

            self._hold = Hold(settings["hold_readings"])
        self._reset_stages()

    def _stages(self) -> "tuple[Any, ...]":
        first = (self._first_guard, self._feature) if self._feature else (None, None)
        rest = self._guard, self._daily, self._jitter, self._scale, self._report, self._hold
        return first + rest + tuple(filter(None, (self._levels, self._cycle, self._band)))

    def _reset_stages(self) -> None:
        for stage in self._stages():
            if stage:
                stage.reset()
        self._core.use_spread(self._limit)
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
        expected, limit = self._drift.expected(), self._limit
        ordinary = limit(gap) / step_response(gap, self._drift.readings) + limit(1)
        if expected is None or abs(reading - expected) <= ordinary:
            self._restart()
            self._report.expect(0, 0)

    def _judge(self, reading: float, size: float) -> None:
        count = self._core.t - self._start
        lag = self._core.t - self._core.change
        if self._is_news(count, lag, self._core.shift * size):
            self._describe(count, lag, self._core.shift * size)
            if self._daily is not None:
                self._daily.correct(reading, lag, self._change)
        self._start = self._core.t
        self._drift.reset()
        if self._scale is not None:
            self._scale.note_alarm()

    def _is_news(self, count: int, lag: int, shift: float) -> bool:
        has_eased = self._drift.has_eased(count, lag, shift)
        return self._report.is_news(count, lag, self._core.shift, has_eased)

    def _describe(self, count: int, lag: int, shift: float) -> None:
        before = self._drift.before(count, lag, shift)
        shift = self._drift.step(count, lag, shift)
        lag = self._guard.since(lag)
        self._change.offer("level", lag, before, shift)

    def _raise(self, change: Change) -> bool:
        kind, change.kind = change.kind, ""
        if kind != "cycle" and change.shift * self._direction < 0:
            return False
        self._levels.start(change.before, change.shift, change.lag)
        self._levels.settled = kind == "cycle"  # which has lain still for three periods
        self.kind = kind if self._watch == "level" else self._watch
        self.shift = change.shift
        if self.kind == "spread":
            self.shift = self._in_units(self._levels.after) - self._in_units(change.before)
        self.change = max(0, self.t - change.lag * self._block)
        change.before = change.shift = 0  # which takes no heap
        return True

    def _in_units(self, level: float) -> float:
        return self._feature.in_units(level) if self._feature else level
