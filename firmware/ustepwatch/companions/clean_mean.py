"""The mean of a block of readings, without those that are missing or may be spikes."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NAN = float("nan")


class CleanMean:
    """A spike is left out, not replaced: that would delay a jump on only one of two twins."""

    def __init__(self, against: "dict[str, Any]") -> None:
        self._block, self._jump = against["block"], against["jump"]
        self._spike_readings = against["spike_readings"]
        self._last = self._origin = NAN
        self._wary = self._count = self._sum = 0

    def take(self, x: float) -> None:
        """Take a reading that is not missing."""
        if abs(x - self._last) > self._jump:
            self._wary = self._spike_readings
        self._last = x
        if self._wary:
            self._wary -= 1
            return
        if self._count:  # distances stay small enough for single precision
            self._sum += x - self._origin
        else:
            self._origin = x
        self._count += 1

    def end(self) -> float:
        """Return the block's mean, or NaN if most of it is missing."""
        mean = self._origin + self._sum / self._count if 2 * self._count >= self._block else NAN
        self._count = self._sum = 0
        return mean
