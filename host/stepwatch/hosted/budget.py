"""One rate of false alarms for all the sensors on this computer."""

from dataclasses import dataclass

from stepwatch.errors import StepwatchError
from stepwatch.units import parse_duration, parse_how_often

_USUAL_S = parse_duration("week")  # between the false alarms of a whole house
_USUAL_EACH_S = parse_duration("month")  # and at least so long between one sensor's, as on a board
_LEAST_ASKED_S, _MOST_ASKED_S = parse_duration("hour"), parse_duration("100y")
_LEAST_READINGS = 1000


@dataclass(frozen=True)
class Budget:
    """It is split evenly among the boards, and then among a board's sensors."""

    asked_s: float | None = None  # between false alarms
    boards: int = 1

    @classmethod
    def parse(cls, false_alarms: str | None, boards: int) -> "Budget":
        if false_alarms is None:
            return cls(None, boards)
        count, period = parse_how_often(false_alarms)
        asked_s = parse_duration(period) / count
        if not _LEAST_ASKED_S <= asked_s <= _MOST_ASKED_S:
            raise StepwatchError("--false-alarms must be from 1/hour to 1/100y, such as 1/week")
        return cls(asked_s, boards)

    def arl(self, rate_hz: float, sensors: int) -> float:
        """Return the readings between the false alarms of one among a board's `sensors`."""
        each_s = (self.asked_s or _USUAL_S) * self.boards * sensors
        return max(rate_hz * max(each_s, 0 if self.asked_s else _USUAL_EACH_S), _LEAST_READINGS)
