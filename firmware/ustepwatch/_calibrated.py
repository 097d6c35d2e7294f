"""The detector that a profile builds: a pipeline of stages round one of the paper's."""

from ._loading import unload_setup
from ._numbers import INFINITY
from .detectors.detector import BaseDetector
from .stages.change import Change, is_move

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .stages.finder import Finder
    from .stages.guard import Guard
    from .stages.levels import Levels


class Calibrated(BaseDetector):
    """Ignores spikes, follows slow drift, and reports each transition once.

    >>> detector = Calibrated(noise=[0.1, 0.07, 0.05], spike_size=0.4)
    >>> readings = [20.0] * 200 + [99.0] + [20.0] * 299 + [21.0] * 9
    >>> [detector.change for x in readings if detector.update(x)]
    [500]
    """

    # setup/pipeline.py fills these in. A stage that is off is None.
    _first_guard: "Guard"  # before the feature, or else `_guard` itself
    _feature: "Any"
    _guard: "Guard"
    _finder: "Finder"
    _min_step: "Any"
    _hold: "Any"
    _range: "Any"
    _levels: "Levels"
    _change: Change
    _direction: int
    _watch = "level"
    _block = 1

    def __init__(self, **settings: "Any") -> None:
        from .setup.checks import checked
        from .setup.pipeline import compose

        compose(self, checked(settings))
        unload_setup()

    @classmethod
    def from_profile(cls, path: str, channel: "str | None" = None) -> "Calibrated":
        """Build a channel's first detector from a profile file. One channel needs no name."""
        from .setup.profiles import class_for, read_settings

        settings = read_settings(path, channel)
        if class_for(settings) == "Limit":
            from ._limit import Limit

            return Limit(**settings)  # type: ignore[return-value]
        return cls(**settings)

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
        self._reset_stages()

    def update(self, x: "Any") -> bool:
        """Take one reading. Return True on an alarm; a fault shows in `fault` instead."""
        if self._feature is not None:
            x = self._feature.take(self._first_guard.take(x))
            if x is None:
                return self._watch == "running" and self._is_overdue()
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

    def prime(self, mean: float, variance: float) -> None:
        """For a block that was reduced elsewhere: `update(mean)` then stands for all its readings.

        That holds only while no setting looks for faults in single readings.
        """
        self._first_guard.t += self._block - 1
        self._feature.prime(mean, variance)

    def score(self) -> float:
        return max(self._finder.score(), self._range.share if self._range else 0)

    def sight(self, hour: float) -> "tuple[float, float, float, float]":
        usual = worst = 0
        if self._watch != "spread":
            least = self._min_step.size if self._min_step else 0
            usual = max(self._finder.smallest_step(), least)
            worst = max(self._finder.sure_step(), least)
            if least and self._min_step.window:  # whose own rule sees it, whatever the finder does
                usual = worst = least
        if not self._range or self._watch != "level":
            return usual, worst, -INFINITY, INFINITY
        return (usual, worst) + self._range.sure_levels(hour / self._block)

    def note_repeat(self) -> None:
        self._first_guard.is_repeat = True

    def note_told(self, other: "Calibrated") -> None:
        """Another detector of the same sensor has raised an alarm, which is not to be repeated."""
        if self._range and self._watch == other._watch == "level":
            change = Change()
            change.offer(other.kind, 0, other.before, other.shift)
            self._range.hear(change)

    def set_time(self, seconds: float, rate_hz: float) -> None:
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
        if self._watch == "running":  # to the later stages, a gap is just one more rest
            self._feature.resume()
            return
        gap = self._finder.resume()
        if self._range:
            self._range.resume(gap)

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
        if self.kind == "running":
            self.change = max(0, self.t - self._feature.readings_since(change.lag))
        else:
            self.change = max(0, self.t - change.lag * self._block)
        change.before = change.shift = 0  # which takes no heap
        return True

    def _is_overdue(self) -> bool:
        """A machine that does not start, or does not stop, has stayed on one side of its line."""
        machine = self._feature
        if not machine.overdue:
            return False
        self.kind, self.change = "stay", max(0, self.t - machine.overdue)
        self.shift = machine.line - machine.usual_level()
        self._levels.start(machine.usual_level(), self.shift, 1)
        self._levels.settled = True
        return True

    def _in_units(self, level: float) -> float:
        return self._feature.in_units(level) if self._feature else level
