"""A board on this computer ticks for its fastest sensor, and watches each at its own pace."""

from collections.abc import Mapping
from typing import Any

FEED_HZ = 1 / 60  # at which a source's sensors are read at least, for their limits and health
FILE_HZ = 1
_TOLERANCE = 0.05  # between two rates that one profile serves


def is_same_rate(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz / other_hz - 1) < _TOLERANCE


def settle_paces(setup: dict[str, Any], recorded_hz: Mapping[str, float | None]) -> None:
    """Work out what follows from a setup's `sensors`, and the rates of their profiles."""
    sensors, asked_hz, earlier = setup["sensors"], setup["asked_hz"], setup["paces"]
    plain_hz = asked_hz or (FEED_HZ if setup["is_fed"] else FILE_HZ)
    paces = {}
    for name in sensors:
        own_hz = recorded_hz.get(name)
        pace_hz = own_hz or asked_hz or setup["learns_at"].get(name, plain_hz)
        # What a detector has learnt is kept under its exact rate.
        kept = (hz for hz in (earlier.get(name), plain_hz) if hz and is_same_rate(pace_hz, hz))
        paces[name] = next(kept, pace_hz) if own_hz else pace_hz
    least = [plain_hz] if setup["is_fed"] or not paces else []
    setup |= {"paces": paces, "rate_hz": max([*least, *paces.values()])}
    setup["sources"] = {name: sensor["origin"] for name, sensor in sensors.items()}
    setup["known"] = setup["known"] | {sensor["key"]: name for name, sensor in sensors.items()}
