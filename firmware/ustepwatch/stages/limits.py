"""How far a sum of readings may stray before it is a change, for a sensor's measured noise."""

from math import log, sqrt

from .._numbers import floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LOG_2 = log(2)


def step_response(readings: int, drift_readings: int) -> float:
    """Return what a unit step adds to the sum of the next readings, as drift tracking erodes it."""
    if 100 * readings < drift_readings:  # too little to matter, and to compute in single precision
        return readings
    return drift_readings * (1 - (1 - 1 / drift_readings) ** readings)


class Limits:
    """`values` are for weights 1, 2, 4, ... They start as `floors`, and learning may raise them."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        noise = settings["noise"]
        self.values = self.floors = floats(len(noise))
        self._sure = 0  # a bit for each limit that must stay low enough for `sure_step`
        clearest, least = 0, 1.0
        for octave in range(len(noise)):
            noisy = settings["threshold"] * noise[octave] * (1 << octave)
            response = step_response(1 << octave, settings["drift_readings"])
            # The margin keeps noise from lifting a small step over; 0.9 lets min_step itself by.
            self.floors[octave] = max(noisy, 0.9 * settings["min_step"] * response + noisy / 2)
            if sure := settings["sure_step"] * response:
                if noisy < sure:
                    self.floors[octave] = max(noisy, min(self.floors[octave], 0.9 * sure))
                if 2 * noisy < sure:  # the noise may double before it gets there
                    self._sure |= 1 << octave
                if noisy < least * sure:
                    clearest, least = 1 << octave, noisy / sure
        self._sure |= clearest
        self.put_in_order()
        if settings["learn_readings"]:
            self.values = floats(len(noise))  # which Scale fills

    def put_in_order(self) -> None:
        """Make the limits rise with the weight, as the detectors need, and keep the sure ones."""
        values = self.values
        for octave in range(1, len(values)):
            values[octave] = max(values[octave], values[octave - 1])
        if values is not self.floors:
            most = values[-1]
            for octave in range(len(values) - 1, -1, -1):
                most = self.floors[octave] if self._sure >> octave & 1 else most
                values[octave] = min(values[octave], most)

    def at(self, weight: float) -> float:
        limits = self.values
        if weight < 1:
            return limits[0] * sqrt(weight)
        octave = int(log(weight) / _LOG_2)
        if octave + 1 >= len(limits):  # longer averages than were measured count as no better
            return limits[-1] * (weight / (1 << len(limits) - 1))
        low = limits[octave]
        return low + (limits[octave + 1] - low) * (weight / (1 << octave) - 1)
