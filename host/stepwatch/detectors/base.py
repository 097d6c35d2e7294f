"""Chunking, thresholds, alarms and restarts, for the paper's detectors."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.detectors.mirror import Alarm, Mirror
from ustepwatch._numbers import LARGEST, between

_MOST_CELLS = 1 << 16  # readings times splits scored at once: small enough to stay in cache
_SHORTEST_CHUNK = 64
_LONGEST_CHUNK = 16_384


class Splits(NamedTuple):
    """A row for each reading and a column for each split. A lag of 0 marks an unused cell."""

    lag: Ints
    length: Ints  # readings on both sides of the split
    after: Floats  # the sum of those after it
    total: Floats  # the sum of them all


class Detector(Mirror):
    """One of the paper's detectors."""

    def __init__(
        self, sigma: float, alpha: float, arl: float | None, threshold: float | None, lifetime: bool
    ) -> None:
        self._sigma = between("sigma", sigma, 1e-30, 1e24)
        self._alpha = between("alpha", alpha, 0, 1)
        if (arl is not None) + (threshold is not None) + bool(lifetime) > 1:
            raise ValueError("give only one of arl, threshold and lifetime")
        if arl is not None:
            threshold = math.sqrt(6 * math.log(2 ** (1 / 3) * (between("arl", arl, 1, 1e30) + 1)))
        self._constant = None if threshold is None else between("threshold", threshold, 0, 1e12)
        self._lifetime = lifetime
        self._spread: Callable[[Floats], Floats] = np.sqrt
        self.reset()

    def reset(self) -> None:
        self.t = 0
        self.skipped = 0
        self.chunk = 1024  # how many readings `advance` had best get next
        self._restart()

    def use_spread(self, spread: Callable[[Floats], Floats]) -> None:
        """For the pipeline, whose noise is measured for each weight. It may change at any time."""
        self._spread = spread

    def _run(self, readings: Floats, scores: Floats | None) -> list[Alarm]:
        accepted = np.isfinite(readings)
        values = readings[accepted]
        np.clip(values, -LARGEST, LARGEST, out=values)
        self.skipped += len(readings) - len(values)
        traced = None if scores is None else np.zeros(len(values))
        alarms = []
        start = self.t
        while (done := self.t - start) < len(values):
            chunk = slice(done, done + self.chunk)
            if alarm := self.advance(values[chunk], None if traced is None else traced[chunk]):
                alarms.append(alarm)
        if scores is not None:
            scores[accepted] = traced
        return alarms

    def _restart(self) -> None:
        self._count = 0  # readings since the restart
        self._origin = 0.0
        self._sum = 0.0

    def advance(self, values: Floats, scores: Floats | None) -> Alarm | None:
        """Take readings up to the first alarm, or all of them. A shallow copy stays as it was."""
        if not self._count:
            self._origin = values[0]
        sums = np.cumsum(values - self._origin)
        sums += self._sum
        if scores is None and (alarm := self._early_alarm(sums)):
            return alarm
        counts = np.arange(self._count + 1, self._count + len(values) + 1)
        self._load(sums)
        rows = self._suspects(counts, sums) if scores is None else counts
        batch = max(1, _MOST_CELLS // self._most_splits())
        for first in range(0, len(rows), batch):
            tested = rows[first : first + batch]
            statistics, shifts, lags = self._evaluate(tested)
            bounds = self._bounds(tested)
            best = statistics.max(axis=1) / bounds
            if scores is not None:
                scores[first : first + len(tested)] = best
            row = int((best > 1).argmax())
            if best[row] > 1:
                return self._raise(
                    int(tested[row]), statistics[row] / bounds[row], shifts[row], lags[row]
                )
        self.t += len(values)
        self._count += len(values)
        self._sum = sums[-1]
        self.chunk = min(2 * self.chunk, _LONGEST_CHUNK)
        return None

    def _evaluate(self, counts: Ints) -> tuple[Floats, Floats, Ints]:
        """Return the statistic, the shift and the lag of every split at each of `counts`."""
        lag, count, after, total = self._splits(counts)
        used = (lag > 0) & (lag < count)
        weight = np.where(used, lag * (1 - lag / count), 1.0)
        excess = np.where(used, after - lag * (total / count), 0.0)
        return np.abs(excess) / self._spread(weight), excess / weight, lag

    def _raise(self, count: int, scores: Floats, shifts: Floats, lags: Ints) -> Alarm:
        self.t += count - self._count
        best = scores.argmax()
        close = scores > 0.99 * scores[best]
        rivals = dict(zip((self.t - lags[close]).tolist(), scores[close].tolist(), strict=True))
        # Work past an alarm is thrown away, so guess that the next one comes about as soon.
        self.chunk = min(max(count + count // 8, _SHORTEST_CHUNK), _LONGEST_CHUNK)
        self._restart()
        return Alarm(
            self.t, self.t - int(lags[best]), float(shifts[best]), float(scores[best]), rivals
        )

    def _bounds(self, counts: Ints) -> Floats:
        if self._constant is not None:
            return np.full(counts.shape, self._sigma * self._constant)
        factor, t = (4.0, counts + self.t - self._count) if self._lifetime else (2**1.5, counts)
        return self._sigma * factor * np.sqrt(np.log(t) - math.log(self._alpha))

    def _early_alarm(self, sums: Floats) -> Alarm | None:
        """Find the chunk's first alarm by a short cut, if there is one."""
        return None

    def _load(self, sums: Floats) -> None:
        """Take in a chunk's partial sums. If it holds an alarm, a restart follows."""
        raise NotImplementedError

    def _suspects(self, counts: Ints, sums: Floats) -> Ints:
        """Return those of the chunk's `counts` at which an alarm is possible."""
        return counts

    def _most_splits(self) -> int:
        raise NotImplementedError

    def _splits(self, counts: Ints) -> Splits:
        raise NotImplementedError
