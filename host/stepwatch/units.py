"""Durations and sample rates, read and written."""

import math
import re

from stepwatch.errors import StepwatchError
from stepwatch.text import amount

DAY_S = 86400
_SECONDS = {
    "year": 365.25 * DAY_S,
    "month": 365.25 * DAY_S / 12,
    "week": 7 * DAY_S,
    "day": DAY_S,
    "hour": 3600,
    "minute": 60,
    "second": 1,
    "millisecond": 0.001,
}
_SHORT = {"y": "year", "w": "week", "d": "day", "h": "hour", "hr": "hour", "min": "minute"}
_SHORT |= {"m": "minute", "s": "second", "sec": "second", "ms": "millisecond", "": "second"}


def parse_duration(text: str) -> float:
    """Return the seconds in text such as "90", "10min", "2 hours" or "month"."""
    match = re.fullmatch(r"\s*(\d*\.?\d+)?\s*([a-z]*)\s*", text.lower())
    if match and any(match.groups()):
        unit = _SHORT.get(match[2], match[2].removesuffix("s"))
        if unit in _SECONDS and 0 < float(match[1] or 1) < math.inf:
            return float(match[1] or 1) * _SECONDS[unit]
    raise StepwatchError(
        f"cannot read the duration {text!r}: write it like 30s, 10min, 2h or month"
    )


def duration(seconds: float) -> str:
    for unit, length in _SECONDS.items():
        if unit != "week" and (seconds >= 0.999 * length or unit == "millisecond"):
            number = amount(float(f"{seconds / length:.2g}"))
            return f"{number} {unit}{'' if number == '1' else 's'}"
    raise AssertionError


def span(readings: float, rate_hz: float | None) -> str:
    """Return a number of readings, and the time they take if that is known."""
    readings = round(readings)
    number = amount(readings)
    words = f"{number} reading{'' if number == '1' else 's'}"
    return f"{words} ({duration(readings / rate_hz)})" if rate_hz else words


def checked_rate(rate_hz: float | None) -> float | None:
    if rate_hz is not None and not 1e-7 <= rate_hz <= 1e9:
        raise StepwatchError("--rate is in readings a second: give a number above 0, such as 10")
    return rate_hz
