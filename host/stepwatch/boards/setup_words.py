"""A setup in plain words."""

from collections.abc import Iterator

from stepwatch.boards.setup import Limit, Setup, limits_of, side_of
from stepwatch.text import amount
from stepwatch.units import duration


def limit_words(limit: Limit, unit: str = "") -> str:
    side = side_of(limit)
    held = f" for {duration(limit['hold_s'])}" if limit.get("hold_s") else ""
    return f"{side} {limit[side]:,.10g} {unit}".rstrip() + held


def rate_words(rate_hz: float) -> str:
    if rate_hz > 1:
        return f"{amount(rate_hz)} readings a second"
    return f"a reading every {duration(1 / rate_hz).removeprefix('1 ')}"


def dropped(old: Setup, new: Setup) -> Iterator[str]:
    """Yield what the old setup has, and the new one neither has nor replaces."""
    for name, pin in old["adc"].items():
        if name not in new["adc"]:
            yield f"the channel {name} (pin {pin})"
    if old["sensor"] and not new["sensor"]:
        yield "the sensor file and its channels"
    if old["profile"] and not new["profile"]:
        yield "the profile"
    for name, limit in old["limits"]:
        if side_of(limit) not in map(side_of, limits_of(new, name)):
            yield f"the limit {limit_words(limit)} on {name or 'every channel'}"
    for name, unit in old["units"].items():
        if not (name in new["units"] or "" in new["units"]):
            yield f"the unit {unit}" + (name and f" of {name}")
    for name, codes in old["missing"].items():
        if codes and not (name in new["missing"] or "" in new["missing"]):
            yield f"--missing {' and '.join(f'{code:.10g}' for code in codes)}" + (
                name and f" of {name}"
            )
    if old["alarm_pin"] is not None and new["alarm_pin"] is None:
        yield f"the alarm pin {old['alarm_pin']}"


def reverted(old: Setup, new: Setup, given: Setup) -> Iterator[str]:
    """Yield the options that go back to their defaults without having been given."""
    words = {
        "rate_hz": f"the rate of {rate_words(old['rate_hz'])}",
        "queue_length": f"--queue-length {old['queue_length']}",
        **{
            switch: f"--{'' if old[switch] else 'no-'}{switch}"
            for switch in ("learn", "watchdog", "save", "traces")
        },
    }
    for option, said in words.items():
        if option not in given and old[option] not in (None, new[option]):
            yield said
