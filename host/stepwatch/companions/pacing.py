"""A comparison counts in the readings of its recording, and a board may take more than those."""

from typing import Any


def at_pace(against: dict[str, Any], every: float) -> dict[str, Any]:
    """Return it for a channel that is read so many times for each reading in its recording."""
    block = max(round(against["block"] * every / against.get("slower", 1)), 1)
    return against | {"block": block, "spike_readings": round(against["spike_readings"] * every)}
