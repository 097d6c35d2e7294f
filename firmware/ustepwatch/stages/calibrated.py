"""The detector that a profile builds: one of the paper's, made fit for a real sensor."""

from math import sqrt

import ustepwatch

from .._settings import DETECTORS, DIRECTIONS, checked, profile_channels
from .guard import Guard
from .limits import Limits, step_response

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from ..detectors.detector import Detector


class Calibrated(Guard):
    """Ignores spikes, follows slow drift, and reports each transition once.

    >>> detector = Calibrated(noise=[0.1, 0.07, 0.05], spike_size=0.4)
    >>> readings = [20.0] * 200 + [99.0] + [20.0] * 299 + [21.0] * 9
    >>> [detector.change for x in readings if detector.update(x)]
    [500]
    """

    def __init__(self, **settings: "Any") -> None:
        settings = checked(settings)
        Guard.__init__(self, settings)
        self._drift_readings = drift_readings = settings["drift_readings"]
        self._settle_readings = settings["settle_readings"]
        self._direction = DIRECTIONS[settings["direction"]]
        sizes = (settings["window"],) if settings["detector"] == "windowed" else ()
        core = getattr(ustepwatch, DETECTORS[settings["detector"]])
        self._core: Detector = core(1, *sizes, threshold=1)
        self._core._spread = Limits(
            settings["noise"], settings["threshold"], settings["min_step"], drift_readings
        ).at
        self.reset()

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

    def reset(self) -> None:
        Guard.reset(self)
        self._core.reset()
        self.change = 0
        self.shift = 0.0
        self._hasty = False
        self._restart(0.0, 0)

    def update_many(self, readings: "Sequence[float]", start: int = 0) -> int:
        """Take readings from index `start` on. Stop at an alarm and return its index, or -1."""
        from .burst import take_burst

        return take_burst(self, readings, start)

    def score(self) -> float:
        """Return the evidence for a change as a share of the threshold."""
        return self._core.score()

    def _restart(self, heading: float, patience: int) -> None:
        # Within `patience` readings, a change towards `heading` may be the last one going on.
        self._heading = heading
        self._patience = patience
        self._start = self._core.t
        self._young = True
        self._origin = self._drift = self._level = self._mean = self._area = 0.0

    def _take(self, x: float) -> bool:
        if self._young:
            x = self._take_early(x)
        else:
            x = x - self._origin - self._drift
            self._drift += (x - self._level) / self._drift_readings
        return self._core.update(x) and self._judge()

    def _take_early(self, x: float) -> float:
        """Learn the level before following its drift, and keep what a line fit needs."""
        count = self._core.t - self._start + 1
        if count == 1:
            self._origin = x + 0.0
        x = x - self._origin - self._drift
        self._mean = mean = self._mean + (x - self._mean) / count
        if count <= self._patience:
            self._area += mean * count
        elif count > self._drift_readings:
            self._young = False
        if count <= self._drift_readings:
            self._level = mean
        else:
            self._drift += (x - self._level) / self._drift_readings
        return x

    def _judge(self) -> bool:
        """Decide whether the core's alarm is news."""
        core = self._core
        count = core.t - self._start
        lag = core.t - core.change
        before = count - lag
        shift = core.shift
        # Right after an alarm only a return is news, and only once: more is a storm.
        may_return = not self._hasty and shift * self._heading < 0
        self._hasty = count < self._settle_readings
        if self._hasty and not may_return:
            self._restart(shift, max(self._patience, 16 * (count + 1)))
            return False
        if self._drift_eased(count, lag, shift) or self._goes_on(count, lag, shift):
            self._restart(self._heading, 16 * (count + 1))
            return False
        self._restart(shift, 16 * (lag + 1))
        if shift * self._direction < 0:
            return False
        untracked = max(0, min(lag, self._drift_readings - before))
        self.shift = (
            shift * lag / (untracked + step_response(lag - untracked, self._drift_readings))
        )
        self.change = self.t - lag
        if self._held_after < self.change <= self._held_until:  # it began as a suspected spike
            self.change = self._held_after
        return True

    def _drift_eased(self, count: int, lag: int, shift: float) -> bool:
        """A steady drift holds the readings off the tracked level, so its end looks like a step."""
        offset = self._drift * self._drift_readings / count - shift * lag / count
        return count - lag > self._drift_readings and abs(offset + shift) < abs(offset)

    def _goes_on(self, count: int, lag: int, shift: float) -> bool:
        """Tell whether the readings since the last alarm look more like a slope than a step."""
        if count > self._patience or shift * self._heading <= 0:
            return False
        size = float(count)
        line = abs(self._mean * size * (size + 1) / 2 - self._area) / sqrt((size**3 - size) / 12)
        return 2 * lag > count or line > 0.9 * abs(shift) * sqrt(lag * (1 - lag / size))
