"""What Page's CUSUM proves of every run of readings in a window.

`_rise` and `_fall` are by how much the latest n readings add up to more than `slope * n`, either
way, for the worst n. So no run, of this lap of the window or the last, adds up to more than
`_height + steepest * n`.
"""

from .._numbers import INFINITY


class Envelope:
    def __init__(self, longest: int) -> None:
        self.longest = longest  # of the runs that its cap is for

    def reset(self, slope: float) -> None:
        self.slope = self.steepest = slope
        self._rise = self._fall = self._height = self._lap_height = 0
        self._cap = INFINITY

    def take(self, x: float) -> bool:
        """Return whether a run that ends here is over the cap."""
        ease = self.slope - x
        self._rise = self._rise - ease if ease < self._rise else 0
        ease = self.slope + x
        self._fall = self._fall - ease if ease < self._fall else 0
        if not self._rise <= self._lap_height >= self._fall:
            self._lap_height = max(self._rise, self._fall)
            self._height = max(self._height, self._lap_height)
        return not self._rise <= self._cap >= self._fall

    def set_cap(self, cap: float) -> bool:
        """Return whether a run may be over it, of which `take` has not told."""
        is_hidden = self._height > cap < self._cap
        self._cap = cap
        return is_hidden

    def start_lap(self, slope: float) -> None:
        """Forget the lap before the last."""
        self.steepest = max(slope, self.slope)
        self.slope = slope
        self._height = self._lap_height
        self._lap_height = max(self._rise, self._fall)

    def span(self, room: float, tilt: float) -> float:
        """Return how long a run must be to fill that room, if each reading may add `tilt`."""
        return (room - self._height) / (self.steepest + tilt or INFINITY)
