"""How far a sum of readings may stray before it is a change, for a sensor's measured noise."""

from math import log, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_LOG_2 = log(2)


def step_response(readings: int, drift_readings: int) -> float:
    """Return what a unit step adds to the sum of the next readings, as drift tracking erodes it."""
    if 100 * readings < drift_readings:  # too little to matter, and to compute in single precision
        return readings
    return drift_readings * (1 - (1 - 1 / drift_readings) ** readings)


class Limits:
    """`values` are for weights 1, 2, 4, ... They never fall, as the detectors need."""

    values: "array[float]"

    def at(self, weight: float) -> float:
        limits = self.values
        if weight < 1:
            return limits[0] * sqrt(weight)
        octave = int(log(weight) / _LOG_2)
        if octave + 1 >= len(limits):  # longer averages than were measured count as no better
            return limits[-1] * (weight / (1 << len(limits) - 1))
        low = limits[octave]
        return low + (limits[octave + 1] - low) * (weight / (1 << octave) - 1)
