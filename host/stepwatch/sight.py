"""What a channel would report, and whether that is of any use."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stepwatch.text import amount, between, levels

_ENOUGH_HOURS = 72  # of readings show how far a sensor ordinarily goes
_NEVER = 1e22  # a step or level that a deaf detector would report
_USEFUL = 0.75  # of that is the largest step that could well come
_PLAINLY = 20  # times its whole range is too large a step, however few they are


def rests_on_sight(settings: Mapping[str, Any]) -> bool:
    """Tell a plain level from one whose owner has said what matters, or whose cycle is watched."""
    has_more = settings.get("min_step") or settings.get("cycle_readings")
    return settings.get("watch", "level") == "level" and not has_more


@dataclass(frozen=True)
class Sight:
    """Each is None where it is not known."""

    step: float | None = None  # the smallest sudden one, at a usual hour
    worst_step: float | None = None  # and at the worst
    low: float | None = None  # a level that is an alarm if held for an hour
    high: float | None = None

    @classmethod
    def of(cls, *figures: float | None) -> "Sight":
        """Take them as a board gives them: a step of 0, or a size beyond reach, is not known."""
        step, worst_step, low, high = (x if x is None or abs(x) < _NEVER else None for x in figures)
        return cls(step or None, worst_step or None, low, high)

    def topics(self, unit: str = "", later: str = "") -> list[tuple[str, str]]:
        unit, topics = unit and f" {unit}", []
        if self.step:
            words = f"about {amount(self.step)}{unit}"
            if self.worst_step:
                words += f", or {amount(self.worst_step)}{unit} at the worst hour"
            topics.append(("Smallest step", words))
        sides = {"above": self.high, "below": self.low}
        if known := {side: level for side, level in sides.items() if level is not None}:
            said = zip(known, levels(*known.values()), strict=True)
            words = " or ".join(f"{side} {level}{unit}" for side, level in said)
            topics.append(("Held for an hour", f"an alarm if it is {words}{later}"))
        return topics

    def warning(self, lowest: float, highest: float, hours: float, unit: str = "") -> str | None:
        """Say so if no step or level within all that it read in those hours would be an alarm."""
        span = (highest - lowest) * max(_ENOUGH_HOURS / max(hours, _ENOUGH_HOURS / _PLAINLY), 1)
        sees_a_level = any(x is not None and lowest <= x <= highest for x in (self.low, self.high))
        if not self.step or not 0 < _USEFUL * span < self.step or sees_a_level:
            return None
        unit, span_words = unit and f" {unit}", between(lowest, highest)
        return (
            f"it may see nothing useful: its smallest step is {amount(self.step)}{unit}, and it "
            f"only reads {span_words}{unit}. Give it a limit with --above or --below, or "
            "calibrate with --min-step"
        )
