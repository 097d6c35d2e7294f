"""Thin each board's scores, which come every second, to the highest of every few."""

from dataclasses import dataclass

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.link.status import BoardStatus

EVERY_S = 10
_MOST_SCORE = 10  # a glitch's may be far too large to draw


@dataclass
class _Stretch:
    key: tuple[str, tuple[str, ...]]  # the boot and the channels
    number: int
    peaks: Floats


class ScorePeaks:
    def __init__(self) -> None:
        self._stretch: _Stretch | None = None

    def take(self, status: BoardStatus) -> tuple[int, Floats] | None:
        """Call it at each heartbeat. Return the number and peaks of a stretch that has ended."""
        names = tuple(sorted(status.channels))
        if not 0 < len(names) == status.channel_count:
            return None
        scores = np.array([status.channels[name].score for name in names], dtype=float)
        scores = scores.clip(0, _MOST_SCORE)
        now = _Stretch((status.boot, names), int(status.uptime_s // EVERY_S), scores)
        last, self._stretch = self._stretch, now
        if not last or last.key != now.key:
            return None
        if last.number == now.number:
            now.peaks = np.fmax(last.peaks, scores)
            return None
        peaks = np.fmax(last.peaks, scores)  # which the board gave after the last heartbeat
        now.peaks[:] = np.nan
        return (last.number, peaks) if np.isfinite(peaks).any() else None
