"""The first stage: missing readings, gaps, stuck sensors and spikes."""

from bisect import bisect_right
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask
from stepwatch.detectors.mirror import FaultChange
from stepwatch.stages.filters import despike, run_lengths
from ustepwatch._numbers import LARGEST, MOST_TIME
from ustepwatch.setup.guards import build_stuck_limit
from ustepwatch.stages.guard import QUICKLY_STUCK
from ustepwatch.stages.stuck_limit import LONGER

_FAULTS = (None, "stuck", "dead")
_SLICE = 4096  # readings; in short ones, few lie outside the rails that they start with


class Passed(NamedTuple):
    """The readings that go on to the detector."""

    values: Floats
    places: Ints  # in the chunk
    t: Ints
    clocks: Ints  # t, with the missing readings
    held: Ints  # the t of each replaced reading, from the latest run before this chunk on

    def since(self, at: int, lag: int) -> int:
        """Return the readings since a change `lag` before `at`, or since the spike it began as."""
        change = int(self.t[at]) - lag
        held = self.held[: self.held.searchsorted(self.t[at], side="right")]
        first = len(held) - 1
        while first > 0 and held[first - 1] == held[first] - 1:
            first -= 1
        is_held = len(held) and held[first] <= change <= held[-1]
        return int(self.t[at] - held[first]) + 1 if is_held else lag


class Guard:
    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self.t = 0
        self.skipped = 0
        self.faults: list[FaultChange] = []  # in the latest chunk
        self._state = self._gap = self._repeats = 0
        self._last = np.nan
        self._recent = np.empty(0)
        self._held = np.empty(0, dtype=np.int64)
        self._rails = settings["rails"]
        self._stuck_limit = None
        self._run_limit = 0  # of the run of equal readings that is going on
        if settings["rail_readings"] and settings["stuck_readings"]:
            self._stuck_limit = build_stuck_limit(dict(settings))
            self._stuck_limit.reset()
        self.resumed = 0  # the length of a gap that has just ended; the pipeline clears it

    def gap_ends(self, missing: Mask) -> list[int]:
        """Return where readings resume after a long gap. `sift` must get a new chunk at each."""
        if not (self._settings["gap_readings"] and missing.any()):
            return []
        gaps = run_lengths(missing, self._gap)[:-1]
        return (
            1 + np.flatnonzero((gaps >= self._settings["gap_readings"]) & ~missing[1:])
        ).tolist()

    def sift(self, readings: Floats, missing: Mask) -> Passed:
        settings = self._settings
        places = np.flatnonzero(~missing)
        values = np.clip(readings[places] if missing.any() else readings, -LARGEST, LARGEST)
        if 0 < settings["gap_readings"] <= self._gap and not missing[0]:
            self.resumed = min(self.resumed + self._gap, MOST_TIME)
            self._recent = np.empty(0)
        repeated = values == np.append(self._last, values)[:-1]
        repeats, stuck_readings = self._repeats_of(values, repeated)
        stuck = (stuck_readings > 0) & (repeats >= np.maximum(1, stuck_readings - 1))
        gaps = run_lengths(missing, self._gap)
        if self._state or stuck.any() or len(values) < len(readings):
            states = np.where(gaps >= settings["dead_readings"], _FAULTS.index("dead"), -1)
            states[places] = stuck
            self._note_faults(states)
        else:
            self.faults = []
        is_quickly_stuck = (stuck_readings > 0) & (stuck_readings <= QUICKLY_STUCK)
        trusted = ~stuck & ~(is_quickly_stuck & (repeats >= 2))
        kept = slice(None) if trusted.all() else trusted
        t = np.arange(self.t + 1, self.t + 1 + len(values))[kept]
        clocks = self.t + self.skipped + 1 + places[kept]
        self.t += len(values)
        self.skipped += len(readings) - len(values)
        if len(readings):
            self._gap = int(gaps[-1])
        if len(values):
            self._last, self._repeats = values[-1], int(repeats[-1])
        return self._despike(values[kept], places[kept], t, clocks)

    def _repeats_of(self, values: Floats, repeated: Mask) -> tuple[Ints, Ints]:
        """Return how often each reading has been repeated, and how many in a row are stuck."""
        on_rail, moved, rails = self._follow_rails(values)
        first_limit = self._settings["stuck_readings"]
        if not self._stuck_limit or not len(values):
            return run_lengths(repeated & ~on_rail, self._repeats), np.array(first_limit)
        repeats = run_lengths(repeated, self._repeats)
        limits = np.zeros(len(values), dtype=np.int64)
        if self._repeats and not repeated[0] and self._run_limit:
            self._stuck_limit.end_run(self._repeats + 1)
        lasts = np.flatnonzero(repeated & ~np.append(repeated[1:], False))
        harmless = min(first_limit // LONGER, 2 if first_limit <= QUICKLY_STUCK else MOST_TIME)
        matters = (repeats[lasts] >= harmless) | (lasts == len(values) - 1)
        for last in lasts[matters].tolist():
            if (first := last + 1 - int(repeats[last])) >= 0:
                low, high = rails[bisect_right(moved, first)]
                self._run_limit = self._stuck_limit.begin_run(values[last], low, high)
            limits[max(first, 0) : last + 1] = self._run_limit
            if last + 1 < len(values) and self._run_limit:
                self._stuck_limit.end_run(int(repeats[last]) + 1)
        return repeats, limits

    def _follow_rails(self, values: Floats) -> tuple[Mask, list[int], list[tuple[float, float]]]:
        """Mark the readings on a rail. Also return where the rails moved, and from what to what."""
        on_rail = np.zeros(len(values), dtype=bool)
        moved, rails = [], [self._rails or (-LARGEST, LARGEST)]
        for start in range(0, len(values) if self._rails else 0, _SLICE):
            (low, high), part = self._rails, values[start : start + _SLICE]
            outer = start + np.flatnonzero((part <= low) | (part >= high))
            for at, x in zip(outer.tolist(), values[outer].tolist(), strict=True):
                is_near = x == 0 or low - (high - low) / 2 <= x <= high + (high - low) / 2
                if is_near and not low <= x <= high:
                    low, high = min(low, x), max(high, x)
                    moved.append(at)
                    rails.append((low, high))
                on_rail[at] = x in (low, high)
            self._rails = low, high
        return on_rail, moved, rails

    def _note_faults(self, states: Ints) -> None:
        """Record changes of state. A state of -1 leaves it as it was."""
        places = np.flatnonzero(states >= 0)
        known = np.append(self._state, states[places])
        done = self.t + self.skipped
        self.faults = [
            FaultChange(done + int(places[at]) + 1, _FAULTS[known[at + 1]])
            for at in np.flatnonzero(np.diff(known))
        ]
        self._state = int(known[-1])

    def _despike(self, values: Floats, places: Ints, t: Ints, clocks: Ints) -> Passed:
        size = self._settings["spike_size"]
        spike_readings = self._settings["spike_readings"] if size else 0
        joined = np.concatenate((self._recent, values))
        self._recent = joined[max(0, len(joined) - 2 * spike_readings) :]
        clean = despike(joined, size, spike_readings)
        kept = slice(len(values) - len(clean), None)
        refilling = t[: kept.start if self.resumed else 0]
        held = np.concatenate((self._held, refilling, t[kept][clean != values[kept]]))
        self._held = held[held - np.arange(len(held)) == held[-1:].sum() - len(held) + 1]
        return Passed(clean, places[kept], t[kept], clocks[kept], held)
