"""Build what a reading meets first. A stage that is off is not imported."""

from .._numbers import LARGEST, floats
from ..stages.guard import Guard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def build_guard(settings: "dict[str, Any]") -> Guard:
    guard = Guard()
    guard.missing = settings["missing"]
    guard.dead_readings = settings["dead_readings"]
    guard.stuck_readings = settings["stuck_readings"]
    guard.gap_readings = settings["gap_readings"]
    guard.spike_size = settings["spike_size"] or 3 * LARGEST
    guard.first_rails = settings["rails"]
    guard.last_place = 2 * settings["spike_readings"] if settings["spike_size"] else 0
    guard.recent = floats(guard.last_place + 1)
    if settings["rail_readings"] and settings["stuck_readings"]:
        guard.stuck_limit = build_stuck_limit(settings)
    return guard


def build_stuck_limit(settings: "dict[str, Any]") -> "Any":
    from ..stages.stuck_limit import StuckLimit

    limit = StuckLimit()
    limit.rests = settings["rests"]
    limit.first_inside, limit.first_on_rail = settings["stuck_readings"], settings["rail_readings"]
    return limit


def build_leak(settings: "dict[str, Any]") -> "Any":
    from ..stages.leak import Leak

    limits = [max(limit, settings["hold_readings"]) for limit in settings["flow_readings"]]
    return Leak(settings["rest_readings"], limits)


def build_feature(settings: "dict[str, Any]") -> "Any":
    if settings["watch"] == "spread":
        from ..stages.spread import Spread

        return Spread(settings["block"], settings["least_spread"])
    if settings["dropout_readings"]:
        from ..stages.total import Total

        return Total(settings["flicker"], settings["dropout_readings"])
    if settings["watch"] == "counter":
        from ..stages.counter import Counter

        return Counter(settings["block"])
    if settings["watch"] == "slope":
        from ..stages.slope import Slope

        return Slope(settings["block"])
    if settings["watch"] == "running":
        from ..stages.running import Running

        return Running(settings)
    if settings["watch"] == "level":
        from ..stages.mean import Mean

        return Mean(settings["block"])
    from ..stages.angle import Angle

    return Angle()
