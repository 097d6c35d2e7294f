"""Durations and sample rates, read and written."""

import math
import re

from stepwatch.errors import StepwatchError
from stepwatch.text import amount

HOUR_S = 3600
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
_SHORT = {
    "year": ("y", "yr", "yrs"),
    "month": ("mo", "mon", "mth"),
    "week": ("w", "wk", "wks"),
    "day": ("d",),
    "hour": ("h", "hr", "hrs"),
    "minute": ("m", "min", "mins"),
    "second": ("s", "sec", "secs", ""),
    "millisecond": ("ms",),
}
_UNITS = {word: unit for unit, words in _SHORT.items() for word in (unit, unit + "s", *words)}
_COUNTS = {"a": 1, "an": 1, "one": 1, "once": 1, "two": 2, "twice": 2}
_ADVERBS = {
    "hourly": "hour",
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
    "yearly": "year",
}

_NUMBER = r"\d*\.?\d+|(?:an?|one|two)(?= )"
_LENGTH = re.compile(rf"\s*(?P<count>{_NUMBER})?\s*(?P<unit>[a-z]*)\s*", re.IGNORECASE)
HOW_OFTEN = re.compile(
    rf"\s*(?P<count>{_NUMBER}|once|twice)\s*(?:times? )?"
    r"(?:/|(?:per|an?|every|each|in) )\s*(?P<period>.+)",
    re.IGNORECASE,
)


def _count(word: str | None) -> float:
    return _COUNTS.get(word.lower()) or float(word) if word else 1


def _length(text: str) -> tuple[float, str] | None:
    match = _LENGTH.fullmatch(text)
    if match and any(match.groups()) and (unit := _UNITS.get(match["unit"].lower())):
        count = _count(match["count"])
        return (count, unit) if 0 < count < math.inf else None
    return None


def names_a_length(text: str) -> bool:
    """Return whether it is a duration that ends in its unit."""
    return bool(_length(text)) and text[-1].isalpha()


def _checked_length(text: str) -> tuple[float, str]:
    if length := _length(text):
        return length
    raise StepwatchError(
        f"cannot read the duration {text!r}: write it like 30s, 10min, 2h or month"
    )


def parse_duration(text: str) -> float:
    """Return the seconds in text such as "90", "10min", "2 hours" or "month"."""
    count, unit = _checked_length(text)
    return float(count * _SECONDS[unit])


def spelt_out(text: str) -> str:
    """Say a duration back as it was understood: "10m" is "10 minutes"."""
    count, unit = _checked_length(text)
    return f"{count:.15g} {unit}{'s' * (count != 1)}"


def parse_how_often(text: str) -> tuple[float, str]:
    """Return the count and the period in text such as "2/day", "once a month" or "weekly"."""
    if unit := _ADVERBS.get(text.strip().lower()):
        return 1, unit
    match = HOW_OFTEN.fullmatch(text)
    if not match or not (count := _count(match["count"])):
        raise StepwatchError(f"cannot read the rate {text!r}: write it like 1/month or 2/day")
    return count, spelt_out(match["period"]).removeprefix("1 ")


def likely_slip(text: str) -> str | None:
    """Return a warning if a duration, or a rate's period, may not mean what was meant."""
    often = HOW_OFTEN.fullmatch(text)
    period = often["period"] if often else text
    if not (_length(period) and (match := _LENGTH.fullmatch(period))):
        return None
    count, taken = match["count"] or "", f"{period} is taken as {spelt_out(period)}"
    if not match["unit"]:
        return f"{taken}. Add a unit for anything else, as in {count}min, {count}h or {count}d"
    if match["unit"] == "M" or (match["unit"] == "m" and not count):
        return f"{taken}. For months, write {count}month"
    return None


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
