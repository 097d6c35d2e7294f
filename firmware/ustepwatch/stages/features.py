"""Build the feature that a profile watches, and import no other."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def build_feature(settings: "dict[str, Any]") -> "Any":
    if settings["watch"] == "spread":
        from .spread import Spread

        return Spread(settings["block"], settings["least_spread"])
    if settings["watch"] == "counter":
        from .counter import Counter

        return Counter(settings["block"])
    if settings["watch"] == "slope":
        from .slope import Slope

        return Slope(settings["block"])
    if settings["watch"] == "level":
        from .mean import Mean

        return Mean(settings["block"])
    from .angle import Angle

    return Angle()
