"""The first stage: missing readings, gaps, stuck sensors and spikes."""

from .._numbers import INFINITY, LARGEST, MOST_TIME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

# Where a sensor counts as stuck this soon, a third equal reading is already suspect.
QUICKLY_STUCK = 32


class Guard:
    missing: "tuple[float, ...]"  # the sensor's error codes
    dead_readings: int
    stuck_readings: int
    gap_readings: int
    spike_size: float
    first_rails: "tuple[float, ...]"
    recent: "array[float]"  # a ring
    last_place: int  # in it
    stuck_limit: "Any" = None  # without it, `stuck_readings` is for life, and no rail is ever stuck

    def reset(self) -> None:
        self.t = self.skipped = 0
        self.fault: str | None = None
        self.resumed = 0  # the length of a gap that has just ended; the pipeline clears it
        self.is_repeat = False  # the next reading was not sent, but held
        self._gap = self._repeats = 0
        # The lowest and highest readings so far, on which a healthy sensor may rest.
        self._low, self._high = self.first_rails or (-LARGEST, LARGEST)
        self._index = -len(self.recent)  # negative while the ring fills
        self._wary = 0  # for so many readings after a jump, one may be a spike
        self._last = float("nan")
        self._held_after = self._held_until = 0  # the latest run of replaced readings, in t
        if self.stuck_limit:
            self.stuck_limit.reset()

    def state(self, keep: "Any") -> None:
        keep(self.recent)
        self.t, self.skipped, self.fault = keep(self.t, self.skipped, self.fault)
        self.resumed, self._gap, self._repeats = keep(self.resumed, self._gap, self._repeats)
        self._low, self._high, self._last = keep(self._low, self._high, self._last)
        self._index, self._wary = keep(self._index, self._wary)
        self._held_after, self._held_until = keep(self._held_after, self._held_until)
        if self.stuck_limit:
            self.stuck_limit.state(keep)
            [self.stuck_readings] = keep(self.stuck_readings)

    def take(self, x: "Any") -> "float | None":
        """Return what the later stages should get for this reading, if anything."""
        if not self._low < x < self._high or (self.missing and x in self.missing):
            x = self._admit(x)
            if x is None:
                return None
        self.t += 1
        last = self._last
        if (x == last or self._gap or self._repeats) and self._is_suspect(x):
            return None
        self._last = x
        index = self._index
        self.recent[index] = x
        self._index = index + 1 if index < self.last_place else 0
        if abs(x - last) > self.spike_size:
            self._wary = self.last_place // 2
        if self._wary:
            self._wary -= 1
            if index >= -1:
                return self._despike(x)
        if index >= -1:
            return x
        if self.resumed:
            self._hold()
        return None

    def resume(self, readings: int) -> None:
        """Take the next reading as the first after a gap of about so many."""
        if self.gap_readings:
            self.resumed, self._index = max(readings, self.gap_readings), -len(self.recent)

    def since(self, lag: int) -> int:
        """Return the readings since a change `lag` ago, which may have begun as a suspect spike."""
        is_held = self._held_after < self.t - lag <= self._held_until
        return self.t - self._held_after if is_held else lag

    def _admit(self, x: float) -> "float | None":
        if x != x or abs(x) == INFINITY or x in self.missing:
            self.skipped += 1
            self._gap = min(self._gap + 1, MOST_TIME)
            if self._gap >= self.dead_readings:
                self.fault = "dead"
            return None
        x = max(-LARGEST, min(LARGEST, x))
        if self.first_rails:
            self._move_rails(x)
        return x

    def _move_rails(self, x: float) -> None:
        """A leap far beyond them is no rail but a failure, unless it is to 0."""
        reach = (self._high - self._low) / 2
        if not x or self._low - reach <= x <= self._high + reach:
            self._low, self._high = min(self._low, x), max(self._high, x)

    def _is_suspect(self, x: float) -> bool:
        """Count equal readings, and tell whether this one may come from a stuck sensor."""
        if 0 < self.gap_readings <= self._gap:  # what came before says nothing of spikes now
            self.resumed = min(self.resumed + self._gap, MOST_TIME)
            self._index = -len(self.recent)
        self._gap = 0
        repeats = not self.is_repeat and self._is_counted(x)
        self.is_repeat = False
        stuck_readings = self.stuck_readings
        self._repeats = min(self._repeats + 1, stuck_readings) if repeats else 0
        stuck = 0 < stuck_readings <= self._repeats + 1 and self._repeats > 0
        self.fault = "stuck" if stuck else None
        return stuck or (self._repeats >= 2 and stuck_readings <= QUICKLY_STUCK)

    def _is_counted(self, x: float) -> bool:
        if self.stuck_limit is None:
            return x == self._last and (not self.first_rails or self._low != x != self._high)
        if x != self._last and self._repeats:
            self.stuck_limit.end_run(self._repeats + 1)
        elif x == self._last and not self._repeats:
            self.stuck_readings = self.stuck_limit.begin_run(x, self._low, self._high)
        return x == self._last

    def _despike(self, x: float) -> float:
        median = self._median()
        if abs(x - median) <= self.spike_size:
            return x
        self._hold()
        return median

    def _median(self) -> float:
        """Each reading that is tried rules out all beyond it. Sorting would allocate a list."""
        low, high, at = -INFINITY, INFINITY, 0
        while True:
            x = self.recent[at]
            at += 1
            if low < x < high:
                side = self._side_of_median(x)
                if not side:
                    return x
                if side < 0:
                    low = x
                else:
                    high = x

    def _side_of_median(self, x: float) -> int:
        below = above = 0
        for at in range(self.last_place + 1):
            other = self.recent[at]
            below += other < x
            above += other > x
        return 1 if 2 * below > self.last_place else -1 if 2 * above > self.last_place else 0

    def _hold(self) -> None:
        if self._held_until != self.t - 1:
            self._held_after = self.t - 1
        self._held_until = self.t
