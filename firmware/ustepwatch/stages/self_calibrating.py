"""A detector for a board with no host: it learns the noise from its first readings."""

from math import log, sqrt

from .._numbers import between, floats, whole
from .._settings import checked
from .calibrated import Calibrated

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any


class SelfCalibrating(Calibrated):
    """Raises no alarm while `learning`, then behaves as a Calibrated detector.

    >>> detector = SelfCalibrating(learn=200)
    >>> readings = [20 + n * n % 11 / 100 + (n >= 500) for n in range(520)]
    >>> [detector.change for x in readings if detector.update(x)]
    [500]
    """

    def __init__(
        self,
        learn: int = 500,
        arl: float = 1e7,
        *,
        min_step: float = 0,
        direction: str = "both",
        missing: "tuple[float, ...]" = (),
    ) -> None:
        self._lesson = floats(whole("learn", learn, 64))
        self._arl = between("arl", arl, 10, 1e30)
        self._wishes: dict[str, Any] = {
            "min_step": min_step,
            "direction": direction,
            "missing": missing,
        }
        self.reset()

    def reset(self) -> None:
        """Forget everything, the noise too."""
        self._compose(checked(dict(self._wishes, noise=(1,))))
        self._learnt = 0
        self.learning = True

    def update(self, x: float) -> bool:
        if not self.learning:
            return Calibrated.update(self, x)
        reading = self._guard.take(x)
        if reading is None:
            return False
        self._lesson[self._learnt] = reading
        self._learnt += 1
        if self._learnt == len(self._lesson):
            self._learnt = 0
            settings = _learn(self._lesson, self._arl, self._wishes["min_step"])
            if settings:
                counts = self.t, self.skipped
                self._compose(checked(dict(settings, **self._wishes)))
                self._guard.t, self._guard.skipped = counts
                self.learning = False
        return False


def _learn(readings: "array[float]", arl: float, min_step: float) -> "dict[str, Any] | None":
    """Return settings, or None if the readings never moved. They are overwritten."""
    count = len(readings)
    quantum, repeats, jitter = _differences(readings)
    coarse = 2 * repeats > count
    floor = max(quantum / 2 if coarse else 0, 0 if quantum else min_step / 8)
    if not quantum and not floor:
        return None
    spike_size = max(3.5 * jitter, 3 * floor)
    # Backwards, so that each median is of readings as they came.
    for index in range(count - 1, 3, -1):
        median = sorted(readings[index - 4 : index + 1])[2]
        if abs(readings[index] - median) > spike_size:
            readings[index] = median
    threshold = sqrt(2 * log(3 * arl)) - 0.2  # a little above what simulation gives for Dyadic
    best: tuple[float, int, list[float]] = float("inf"), 0, []
    for drift_readings in (count, 32, 4):
        noise = _noise(readings, drift_readings, threshold, floor)
        # The smallest step that some average would show, after tracking has eroded it.
        visible = min(
            value * max(1, 2**octave / drift_readings) for octave, value in enumerate(noise)
        )
        if visible < 0.8 * best[0]:
            best = visible, drift_readings, noise
    return {
        "noise": best[2],
        "threshold": threshold,
        "drift_readings": best[1],
        "spike_size": spike_size,
        "spike_readings": 4,
        "stuck_readings": 0 if coarse else 8 + int(1.5 * log(arl) / -log((repeats + 3) / count)),
    }


def _differences(readings: "array[float]") -> "tuple[float, int, float]":
    """Return the smallest move between readings, how often there is none, and a usual scatter."""
    quantum = jitter = 0.0
    repeats = 0
    for index in range(1, len(readings)):
        move = abs(readings[index] - readings[index - 1])
        repeats += not move
        if move and (move < quantum or not quantum):
            quantum = move
    for _ in range(6):  # each pass leaves out the moves that the last one showed to be spikes
        total = 0.0
        for index in range(8, len(readings)):  # far enough apart to span a smooth sensor's swings
            move = abs(readings[index] - readings[index - 8])
            total += move if move < 4 * jitter or not jitter else jitter
        jitter = total / (len(readings) - 8)
    return quantum, repeats, jitter


def _noise(
    readings: "array[float]", drift_readings: int, threshold: float, floor: float
) -> "list[float]":
    """Return the noise of means of 1, 2, 4, ... readings about their tracked level."""
    count = len(readings) - 4  # the first four could not be cleared of spikes
    sums = floats(count)
    origin = readings[4]
    drift = 0.0
    for index in range(count):
        sums[index] = readings[index + 4] - origin - drift
        if drift_readings < count:
            drift += sums[index] / drift_readings
    mean = sum(sums) / count
    scale = (max(sums) - min(sums)) or 1  # keeps fourth powers within single precision
    noise: list[float] = []
    size = 1
    while count >= 8:
        squares = fourths = 0.0
        for index in range(count):
            square = ((sums[index] / size - mean) / scale) ** 2
            squares += square
            fourths += square * square
        deviation = max(scale * sqrt(squares / (count - 1)), floor / sqrt(size), 1e-20)
        # Student's t: few sums, or heavy tails, need a wider margin.
        kurtosis = count * fourths / squares**2 - 3 - sqrt(24 / count) if squares else 0
        noise.append(
            deviation * (1 + (threshold**2 + 1) / 4 * max(1 / count, min(kurtosis, 1) / 12))
        )
        count //= 2
        size *= 2
        for index in range(count):
            sums[index] = sums[2 * index] + sums[2 * index + 1]
    return noise
