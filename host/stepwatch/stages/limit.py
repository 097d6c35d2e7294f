"""A plain limit, which needs no recording."""

from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask, is_code
from stepwatch.detectors.mirror import Alarm, Mirror
from stepwatch.stages.features import Features, build_feature, extract
from stepwatch.stages.filters import run_lengths, smooth
from stepwatch.stages.guard import Guard
from ustepwatch._limit import AVERAGED, BACK_READINGS, HYSTERESIS, INSIDE_READINGS
from ustepwatch.setup.checks import checked, checked_limit
from ustepwatch.setup.guards import build_leak
from ustepwatch.stages.leak import Leak


class Limit(Mirror):
    """Raises an alarm on passing `above` or `below`, and is `beyond` it until clearly back.

    >>> [alarm.t for alarm in Limit(above=30).process([20, 20, 99, 20, 31, 32, 29.9, 31, 32])]
    [6]
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = settings = checked_limit(settings)
        self._sign = 1 if settings["below"] is None else -1
        self._limit = settings["above" if self._sign > 0 else "below"]
        self._hold = max(2, settings["hold_readings"])
        self.reset()

    def reset(self) -> None:
        faults = {name: self._settings[name] for name in ("missing", "dead_readings")}
        self._guard = Guard(checked({"noise": [1], **faults}))
        self._counter = build_feature(self._settings)
        self._leak = build_leak(self._settings) if self._settings["rest_readings"] else None
        self.t = self.skipped = self._out = self._back = self._within = 0
        self.beyond = False
        self._root = 0.0
        self._earlier = np.empty(0)  # enough to reach back before an alarm

    def _is_missing(self, readings: Floats) -> Mask:
        return ~np.isfinite(readings) | is_code(readings, self._settings["missing"])

    def _minds_gaps(self) -> bool:
        return bool(self._counter)

    def _run(self, readings: Floats, scores: Floats | None) -> list[Alarm]:
        done = self.t + self.skipped
        features = extract(self._guard, self._counter, readings, self._is_missing(readings))
        self.t, self.skipped, self._faults = self._guard.t, self._guard.skipped, self._guard.faults
        if self._leak:
            return self._run_leak(self._leak, features, done, scores)
        known = ~np.isnan(features.values)
        values, places, t = features.values[known], features.places[known], features.t[known]
        joined, first = np.concatenate((self._earlier, values)), len(self._earlier)
        self._earlier = joined[-self._hold :]
        out, is_back = self._runs(values, joined[max(0, first - 1) :])
        returns = is_back & ~np.append(False, is_back)[:-1]
        alarms, self._cleared = [], []
        beyond = np.full(len(values), self.beyond)
        for at in np.flatnonzero((out == self._hold) | returns).tolist():
            if self.beyond == (out[at] == self._hold):
                continue
            self.beyond = not self.beyond
            if scores is not None:
                beyond[at:] = self.beyond
            if self.beyond:
                alarms.append(self._alarm(joined[: first + at + 1], int(t[at])))
            else:
                self._cleared.append(done + int(places[at]) + 1)
        if scores is not None:
            scores[places] = np.where(beyond, 1, out / self._hold)
        return alarms

    def _run_leak(
        self, leak: Leak, gains: Features, done: int, scores: Floats | None
    ) -> list[Alarm]:
        alarms, self._cleared = [], []
        for at, (gain, t) in enumerate(zip(gains.values.tolist(), gains.t.tolist(), strict=True)):
            if leak.take(gain, t):
                alarms.append(Alarm(t, leak.start, leak.rate, 1.0, {}, "counter", 0.0, leak.rate))
            if self.beyond and not leak.missed:
                self._cleared.append(done + at + 1)
            self.beyond = leak.missed > 0
            if scores is not None:
                scores[at] = 1 if self.beyond else leak.share(t)
        return alarms

    def _runs(self, values: Floats, with_last: Floats) -> tuple[Ints, Mask]:
        """Return for how long each reading has been beyond the limit, and whether it is back."""
        excess, clear = self._sign * (values - self._limit), self._settings["clear_readings"]
        out, within = run_lengths(excess > 0, self._out), run_lengths(excess <= 0, self._within)
        moves = np.abs(np.diff(with_last))
        teaches = (within > 1) | (not clear)
        teaches[: len(values) - len(moves)] = False
        roots = smooth(
            np.sqrt(moves[teaches[len(values) - len(moves) :]]), 1 / AVERAGED, self._root
        )
        self._root = float(roots[-1])
        noise = 0 if self._counter else roots[np.cumsum(teaches) - teaches] ** 2
        margin = np.maximum(self._settings["hysteresis"], HYSTERESIS * noise)
        back = run_lengths(excess <= -margin, self._back)
        if len(values):
            self._out, self._back, self._within = int(out[-1]), int(back[-1]), int(within[-1])
        is_back = back >= (1 if self._counter else BACK_READINGS)
        return out, (is_back | (within >= INSIDE_READINGS)) & (
            within >= clear
        ) if clear else is_back

    def _alarm(self, values: Floats, t: int) -> Alarm:
        before = float(values[-self._hold - 1]) if len(values) > self._hold else self._limit
        after = float(values[1 - self._hold :].min() if self._counter else values[-1])
        change = max(0, t - self._hold * self._settings["block"])
        kind = "counter" if self._counter else "limit"
        return Alarm(t, change, after - before, 1.0, {}, kind, before, after)
