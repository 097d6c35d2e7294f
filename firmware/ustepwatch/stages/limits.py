"""How far a sum of readings may stray before it is a change, for a sensor's measured noise."""

from math import frexp, sqrt

from .._numbers import floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def step_response(readings: int, drift_readings: int) -> float:
    """Return what a unit step adds to the sum of the next readings, as drift tracking erodes it."""
    if 100 * readings < drift_readings:  # too little to matter, and to compute in single precision
        return readings
    return drift_readings * (1 - (1 - 1 / drift_readings) ** readings)


class Limits:
    def __init__(self, settings: "dict[str, Any]") -> None:
        noise, threshold, min_step = settings["noise"], settings["threshold"], settings["min_step"]
        drift_readings = settings["drift_readings"]
        self._limits = floats(len(noise))  # for weights 1, 2, 4, ...
        limit = 0.0
        for octave in range(len(noise)):
            readings = 1 << octave
            noisy = threshold * noise[octave] * readings
            # The margin keeps noise from lifting a small step over; 0.9 lets min_step itself by.
            worthwhile = 0.9 * min_step * step_response(readings, drift_readings) + noisy / 2
            self._limits[octave] = limit = max(limit, noisy, worthwhile)

    def at(self, weight: float) -> float:
        limits = self._limits
        if weight < 1:
            return limits[0] * sqrt(weight)
        fraction, octave = frexp(weight)
        if octave >= len(limits):  # longer averages than were measured count as no better
            return limits[-1] * (weight / (1 << len(limits) - 1))
        return limits[octave - 1] + (limits[octave] - limits[octave - 1]) * (2 * fraction - 1)
