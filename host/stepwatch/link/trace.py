"""The readings that a board kept round an alarm."""

from dataclasses import dataclass

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.link.frames import Frame

_MISSING = 255


@dataclass(frozen=True)
class Trace:
    of: str  # level, spread, counter or angle: see this package's docstring
    every_s: float
    ago_s: float  # from the last point to the alarm
    low: float
    high: float
    points: bytes

    def seconds(self) -> Floats:
        """Return each point's time from the alarm."""
        return np.arange(1.0 - len(self.points), 1) * self.every_s - self.ago_s

    def values(self) -> Floats:
        codes = np.frombuffer(self.points, np.uint8)
        return np.where(codes == _MISSING, np.nan, self.low + codes / 254 * (self.high - self.low))


def parse_trace(frame: Frame) -> Trace | None:
    every_s, ago_s, low, high = map(frame.number, ("every", "ago", "low", "high"))
    if every_s is None or ago_s is None or low is None or high is None:
        return None
    try:
        points = bytes.fromhex(frame.fields["points"])
    except (KeyError, ValueError):
        return None
    return Trace(frame.fields.get("of", "level"), every_s, ago_s, low, high, points)
