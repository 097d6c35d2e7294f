"""The detector that a profile builds: a pipeline of stages round one of the paper's."""

import ustepwatch

from .._numbers import INFINITY
from ..detectors.detector import Detector
from .change import Change, is_move
from .finder import Finder
from .guard import Guard
from .levels import Levels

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
            return self._finder.scale()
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
        x = self._guard.take(x)
        if x is None:
            return False
        change = self._change
        self._finder.take(x, change)
        if (stage := self._min_step) is not None:
            stage.take(x, self._guard.t, change)
            if change.kind:  # the spike filter may have delayed it
                change.lag = self._guard.since(change.lag)
        if (stage := self._hold) is not None:
            stage.take(x, self._guard.t, change)
        if (change.kind or change.mean is not None) and self._concludes(change):
            return True
        if not (stage := self._levels).settled:
            stage.take(x)
            self._finder.excuse(stage.before, stage.after)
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
        return max(self._finder.score(), self._range.share if self._range else 0)

    def sight(self, hour: float) -> "tuple[float, float, float, float]":
        """Return what it would report just now. `hour` is in readings.

        That is the smallest sudden step at a usual hour and at the worst, which are 0 if it cannot
        tell, and the low and the high level that are alarms if held for an hour, or infinities.
        """
        usual = worst = 0
        if self._watch != "spread":
            least = self._min_step.size if self._min_step else 0
            usual = max(self._finder.smallest_step(), least)
            worst = max(self._finder.sure_step(), least)
        if not self._range or self._watch != "level":
            return usual, worst, -INFINITY, INFINITY
        return (usual, worst) + self._range.sure_levels(hour / self._block)

    def note_told(self, other: "Calibrated") -> None:
        """Another detector of the same sensor has raised an alarm, which is not to be repeated."""
        if self._range and self._watch == other._watch == "level":
            change = Change()
            change.offer(other.kind, 0, other.before, other.shift)
            self._range.hear(change)

    def set_time(self, seconds: float, rate_hz: float) -> None:
        """Tell it the seconds since midnight UTC, and how often it is given a reading."""
        if ladder := self._finder.ladder:
            ladder.set_time(seconds, rate_hz / self._block, self._guard.t + self._guard.skipped)

    def state(self, keep: "Any") -> None:
        for stage in self._stages():
            if bool(stage) != keep(bool(stage))[0]:
                raise ValueError("other stages are on")
            if stage:
                stage.state(keep)
        self._finder.state(keep)
        self.kind, self.change, self.shift = keep(self.kind, self.change, self.shift)

    def resume(self) -> None:
        """After a restore: the sensor has gone unwatched for a time, which counts as hours."""
        gap = self._finder.resume()
        if self._range:
            self._range.resume(gap)

    def _compose(self, settings: "dict[str, Any]") -> None:
        """Build the stages that are on. The others are never imported."""
        from .._settings import DIRECTIONS

        self._compose_finding(settings)
        self._hold: Any = None
        if settings["hold_readings"]:
            from .hold import Hold

            self._hold = Hold(settings["hold_readings"], settings["hold_step"])
        self._add_range(settings)
        self._levels = Levels()
        self._direction = DIRECTIONS[settings["direction"]]
        self._change = Change()
        self._reset_stages()

    def _refit(self, settings: "dict[str, Any]") -> None:
        """Take other measures of the noise. Counts, the range and the last alarm stay."""
        counts = self.t, self.skipped
        self._compose_finding(settings)
        for stage in (self._guard, self._min_step) + self._finder.stages(()) + (self._finder,):
            if stage:
                stage.reset()
        self._guard.t, self._guard.skipped = counts
        if not self._range:
            self._add_range(settings)
        self._range.records.set_least_move(settings)

    def _compose_finding(self, settings: "dict[str, Any]") -> None:
        from .._settings import FEATURE_GUARD, READING_GUARD, is_earlier

        self._feature: Any = None
        if settings["watch"] == "level" and settings["block"] == 1:
            self._first_guard = self._guard = Guard(settings)
        else:
            from .features import build_feature

            self._feature = build_feature(settings)
            self._watch, self._block = settings["watch"], settings["block"]
            self._first_guard = Guard(dict(settings, **READING_GUARD))
            self._guard = Guard(dict(settings, **FEATURE_GUARD))
        if is_earlier(settings):
            from ..earlier.scaled_finder import ScaledFinder

            self._finder: Finder = ScaledFinder(settings, self._guard)
        else:
            self._finder = Finder(settings, self._guard)
        self._min_step: Any = None
        if settings["min_step"] and not is_earlier(settings):
            from .min_step import MinStep

            self._min_step = MinStep(settings)

    def _add_range(self, settings: "dict[str, Any]") -> None:
        self._range: Any = None
        if settings["range_readings"]:
            from .range import Range

            self._range = Range(settings)
            self._range.reset()

    def _stages(self) -> "tuple[Any, ...]":
        """Their order is that of a saved state."""
        first = (self._first_guard, self._feature) if self._feature else (None, None)
        last = (self._hold, self._levels) + ((self._min_step,) if self._min_step else ())
        last += (self._range,) if self._range else ()
        return first + (self._guard,) + self._finder.stages(last)

    def _reset_stages(self) -> None:
        for stage in self._stages():
            if stage:
                stage.reset()
        self._finder.reset()
        self.kind = self._watch
        self.change = 0
        self.shift = 0.0

    def _concludes(self, change: Change) -> bool:
        """The range comes last, so that it knows what has been told."""
        if (stage := self._range) is not None:
            if change.kind:
                stage.hear(change)
            if change.mean is not None:
                stage.take(change.mean, self._guard.t + self._guard.skipped, change)
        change.mean = None
        return bool(change.kind) and self._raise(change)

    def _raise(self, change: Change) -> bool:
        kind, change.kind = change.kind, ""
        if is_move(kind) and change.shift * self._direction < 0:
            return False
        self._levels.start(change.before, change.shift, change.lag)
        self._levels.settled = not is_move(kind)
        self.kind = kind if self._watch == "level" else self._watch
        self.shift = change.shift
        if self.kind == "spread":
            self.shift = self._in_units(self._levels.after) - self._in_units(change.before)
        self.change = max(0, self.t - change.lag * self._block)
        change.before = change.shift = 0  # which takes no heap
        return True

    def _in_units(self, level: float) -> float:
        return self._feature.in_units(level) if self._feature else level
