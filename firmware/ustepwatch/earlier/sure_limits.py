"""Limits that `min_step` raises, `sure_step` caps and Scale goes on learning."""

from .._numbers import floats
from ..stages.limits import Limits, step_response

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class SureLimits(Limits):
    """`values` start as `floors`, and learning may raise them."""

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
