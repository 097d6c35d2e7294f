"""The detector that a profile builds: a pipeline of stages round one of the paper's."""

import ustepwatch

from .._settings import DETECTORS, DIRECTIONS, checked, profile_channels
from .drift import Drift
from .guard import Guard
from .limits import Limits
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
        raise AttributeError(name)

    def reset(self) -> None:
        """Forget everything, as if newly built."""
        self._reset_stages()

    def update(self, x: float) -> bool:
        """Take one reading. Return True on an alarm; a fault shows in `fault` instead."""
        reading = self._guard.take(x)
        if reading is None:
            return False
        x = self._drift.take(reading)
        if self._report.patient:
            self._report.take(x)
        return self._core.update(x) and self._judge()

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
        self._guard = Guard(settings)
        self._drift = Drift(settings["drift_readings"])
        sizes = (settings["window"],) if settings["detector"] == "windowed" else ()
        core = getattr(ustepwatch, DETECTORS[settings["detector"]])
        self._core: Detector = core(1, *sizes, threshold=1)
        self._core.use_spread(Limits(settings).at)
        self._report = Report(settings["settle_readings"])
        self._direction = DIRECTIONS[settings["direction"]]
        self._reset_stages()

    def _reset_stages(self) -> None:
        for stage in (self._guard, self._drift, self._core, self._report):
            stage.reset()
        self._start = self.change = 0
        self.shift = 0.0

    def _judge(self) -> bool:
        core, drift = self._core, self._drift
        count, lag, shift = core.t - self._start, core.t - core.change, core.shift
        is_news = self._report.is_news(count, lag, shift, drift.has_eased(count, lag, shift))
        self._start = core.t
        drift.reset()
        if not is_news or shift * self._direction < 0:
            return False
        self.change = self._guard.change(lag)
        self.shift = drift.step(count, lag, shift)
        return True
