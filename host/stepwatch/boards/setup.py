"""A board's setup: the options in its setup.json, which docs/formats.md describes."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

from stepwatch.boards.linker import stage_modules
from stepwatch.boards.pace import LEAST_HZ, MOST_HZ, shared_block
from stepwatch.boards.paces import is_same_rate
from stepwatch.calibration.limits import check_limits
from stepwatch.errors import StepwatchError
from stepwatch.profile import ChannelProfile, profile_text
from stepwatch.text import amount
from ustepwatch import Calibrated, SelfCalibrating
from ustepwatch._wire import LONGEST_NAME, LONGEST_UNIT, MOST_CHANNELS
from ustepwatch.setup.profiles import class_for
from ustepwatch.setup.settings import SETUP_VERSION

Setup = dict[str, Any]
Limit = dict[str, Any]  # a Limit's settings, with `hold_s` in place of `hold_readings`
ByName = float | Mapping[str, float] | None  # the name "" stands for every other channel
Codes = Sequence[float] | Mapping[str, Sequence[float]] | None  # likewise

VERSION = SETUP_VERSION
LIMITS_VERSION = 2  # from which a profile's limits are the setup's
MOST_CODES = 8
_MOST_CODE = 3.403e38  # that single precision holds
SIDES = ("above", "below")
FOUND_BY_FLASH = (
    "has_timer",
    "chip",
    "pin_numbers",
    "wifi",
)  # of the board, so no undo changes them
_FIRST: Setup = {
    "version": VERSION,
    "adc": {},
    "sensor": False,
    "profile": None,  # its hash
    "stamps": {},  # a hash of each of the profile's channels
    "stages": [],  # the modules that the profile loads, for `flash` to join
    "rate_hz": 1,
    "learn": False,
    "alarm_pin": None,
    "watchdog": False,
    "queue_length": 32,
    "limits": [],  # pairs of a channel and a Limit
    "save": None,  # as suits the board
    "name": "",
    "units": {},
    "missing": {},  # each channel's error codes
    "traces": True,
    "block": 0,  # of the profile, if that is all it needs
}


def first_setup() -> Setup:
    return deepcopy(_FIRST)


def parse_setup(text: str | bytes | None) -> Setup | None:
    try:
        setup = first_setup() | json.loads(text or b"")
    except (ValueError, TypeError):
        return None
    return setup if isinstance(setup["version"], int) else None


def setup_text(setup: Setup) -> bytes:
    return json.dumps(setup, ensure_ascii=False, sort_keys=True).encode()


def profile_id(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()[:8]


def upgrade(setup: Setup, profiles: Sequence[ChannelProfile]) -> None:
    """In version 1 a profile's limits ran beside the setup's, which all had one hold.

    Only `flash` takes it further, since a setup's version also tells what its firmware knows.
    """
    if setup["version"] > VERSION:
        raise StepwatchError(
            "a newer stepwatch flashed this board: update, or name its sensors again"
        )
    if setup["version"] < LIMITS_VERSION:
        hold_s = setup.pop("hold_s", 0)
        setup["limits"] = [[name, limit | {"hold_s": hold_s}] for name, limit in setup["limits"]]
        for profile in profiles:
            if own := _plain_limits(profile, setup["rate_hz"]):
                _set_limits(setup, profile.name, own + limits_of(setup, profile.name))
        setup["version"] = LIMITS_VERSION
        setup |= {"stamps": _stamps(profiles), "stages": stages_of(profiles)}


def use_profile(setup: Setup, profiles: Sequence[ChannelProfile]) -> bytes:
    """Return the profile's file."""
    text = profile_text(profiles).encode()
    setup |= {"profile": profile_id(text) if profiles else None, "stamps": _stamps(profiles)}
    setup["stages"] = stages_of(profiles)
    setup["block"] = shared_block(without_limits(profiles))
    return text


def resident_modules(setup: Setup) -> list[str]:
    """Return the modules that a board with this setup always loads, beyond those of every board."""
    modules = ["_flashed_app", *setup["stages"]]
    modules += ["_traces"] * setup["traces"] + ["_saver"] * setup["save"]
    modules += ["_limit"] * bool(setup["limits"])
    if setup["learn"]:
        detector = SelfCalibrating(rate_hz=setup["rate_hz"])
        while detector.learning:  # since its stages come with what it measures
            detector.update(detector.t**2 % 11)
        modules += ["_self_calibrating", *stage_modules(detector)]
    return modules


def unused_modules(setup: Setup) -> list[str]:
    """Return those that no change can bring into use, short of another flash."""
    modules = ["_cpython"] + ["_wifi"] * (not setup["wifi"])
    return modules + ["_timer", "_sampler"] * (setup["sensor"] or not setup["has_timer"])


def take_limits(setup: Setup, profiles: Sequence[ChannelProfile]) -> None:
    """A profile's plain limits become the setup's, which is their one home."""
    for profile in profiles:
        own_hz = profile.rate_hz if "sensors" in setup else None
        for limit in _plain_limits(profile, own_hz or setup["rate_hz"]):
            set_limit(setup, profile.name, side_of(limit), limit)


def without_limits(profiles: Iterable[ChannelProfile]) -> list[ChannelProfile]:
    return [
        ChannelProfile(p.name, rest[0], p.rate_hz, p.target, also=rest[1:], against=p.against)
        for p in profiles
        if (rest := [one for one in (p.settings, *p.also) if not _is_plain_limit(one)])
    ]


def paired(
    setup: Setup, profiles: Sequence[ChannelProfile], names: Sequence[str]
) -> list[ChannelProfile]:
    """Give a lone profile and its limits the name of the lone channel, as the board does."""
    if not (len(profiles) == len(names) == 1):
        return list(profiles)
    alias, [name] = profiles[0].name, names
    if name not in dict(setup["limits"]):
        setup["limits"] = [[name if n == alias else n, limit] for n, limit in setup["limits"]]
    return [replace(profiles[0], name=name)]


def sample_rate(
    profiles: list[ChannelProfile], asked: float | None, earlier: float, warnings: list[str]
) -> float:
    """Sample as the recording was sampled, since noise differs from one rate to another."""
    rates = {profile.name: profile.rate_hz for profile in profiles if profile.rate_hz}
    rate_hz, fastest = asked or earlier, max(rates.values(), default=None)
    if fastest and not (asked or is_same_rate(fastest, rate_hz)) and LEAST_HZ <= fastest <= MOST_HZ:
        rate_hz = float(f"{fastest:.3g}")
    others = {name: hz for name, hz in rates.items() if not is_same_rate(hz, rate_hz)}
    if fastest and not is_same_rate(min(rates.values()), fastest):
        slower = ", ".join(f"{name} for {amount(hz)} Hz" for name, hz in others.items())
        warnings.append(
            f"a board reads all its channels at {amount(rate_hz)} Hz, but the profile has "
            f"{slower}, so its false-alarm target may not hold: record them together, and calibrate"
        )
    elif fastest and others:
        warnings.append(
            f"the profile is for {amount(fastest)} Hz, so its false-alarm target may not hold"
        )
    return rate_hz


def side_of(limit: Limit) -> str:
    return "below" if limit.get("above") is None else "above"


def limits_of(setup: Setup, channel: str) -> list[Limit]:
    owner = channel if channel in dict(setup["limits"]) else ""
    return [limit for name, limit in setup["limits"] if name == owner]


def missing_of(setup: Setup, channel: str) -> list[float]:
    return setup["missing"].get(channel, setup["missing"].get("", []))


def checked_codes(given: Codes) -> dict[str, list[float]]:
    """Return each name's error codes."""
    try:
        named = given if isinstance(given, Mapping) else {} if given is None else {"": given}
        codes = {name: sorted({*map(float, named[name])}) for name in named}
    except (TypeError, ValueError):
        raise StepwatchError("--missing takes a list of numbers, such as 85 and -127") from None
    if any(
        len(own) > MOST_CODES or not all(abs(x) < _MOST_CODE for x in own) for own in codes.values()
    ):
        raise StepwatchError(
            f"--missing takes up to {MOST_CODES} numbers a channel, such as 85 and -127. "
            "A reading of nan or inf is missing anyway"
        )
    return codes


def set_limit(setup: Setup, channel: str, side: str, limit: Limit | None) -> None:
    """Replace or remove one of a channel's limits. Its hold and missing codes stay unless given."""
    limits = limits_of(setup, channel)
    others = [one for one in limits if side_of(one) != side]
    kept = {
        name: one[name]
        for one in limits
        for name in ("hold_s", "missing")
        if one not in others and name in one
    }
    _set_limits(setup, channel, others + ([kept | limit] if limit else []))


def new_limit(side: str, value: float) -> Limit:
    """The board raises a `clear_readings` of 1 to the hold. A limit from a release has none."""
    return {side: float(value), "clear_readings": 1}


def new_limits(above: ByName, below: ByName, hold_s: ByName) -> list[list[Any]]:
    sides, holds_s = {"above": by_name(above), "below": by_name(below)}, by_name(hold_s)
    limits = []
    for name in sorted({*sides["above"], *sides["below"], *holds_s}):
        own = {side: given.get(name, given.get("")) for side, given in sides.items()}
        hold = holds_s.get(name, holds_s.get("", 0))
        check_limits(own["above"], own["below"], hold)
        if name and all(x is None for x in own.values()):
            raise StepwatchError(f"--hold names {name!r}, which has no limit: give it one")
        limits += [
            [name, new_limit(side, x) | {"hold_s": hold}]
            for side, x in own.items()
            if x is not None
        ]
    return limits


def by_name(given: ByName) -> dict[str, float]:
    return dict(given) if isinstance(given, Mapping) else {} if given is None else {"": given}


def check_sides(setup: Setup) -> None:
    for name in dict(setup["limits"]):
        own = {side_of(limit): limit[side_of(limit)] for limit in limits_of(setup, name)}
        check_limits(own.get("above"), own.get("below"), None)


def check_pins(adc: Mapping[str, int | str], alarm_pin: int | str | None) -> None:
    if len(adc) > MOST_CHANNELS or not all(0 < len(n.encode()) <= LONGEST_NAME for n in adc):
        raise StepwatchError(
            f"a board takes up to {MOST_CHANNELS} channels, with names of 1 to {LONGEST_NAME} bytes"
        )
    for pin in (*adc.values(), alarm_pin or 0):
        if not re.fullmatch(r"\w{1,16}", str(pin), re.ASCII):
            raise StepwatchError(f"{pin!r} is no pin: give its number or name, such as 26 or A0")
    if alarm_pin in adc.values():
        raise StepwatchError(f"pin {alarm_pin} cannot be both read and driven: choose another")


def check_labels(name: str, units: Mapping[str, str]) -> None:
    labels = [("--name", name, LONGEST_NAME)]
    labels += (("--unit", unit, LONGEST_UNIT) for unit in units.values())
    for option, text, most in labels:
        if not text.isprintable() or len(text.encode()) > most:
            raise StepwatchError(f"{option} takes up to {most} bytes of plain text: shorten it")


def _set_limits(setup: Setup, channel: str, limits: list[Limit]) -> None:
    setup["limits"] = [[name, limit] for name, limit in setup["limits"] if name != channel]
    setup["limits"] += ([channel, limit] for limit in limits)


def _is_plain_limit(settings: dict[str, Any]) -> bool:
    return class_for(settings) == "Limit" and settings.get("watch", "level") == "level"


def _plain_limits(profile: ChannelProfile, rate_hz: float) -> list[Limit]:
    limits = [dict(one) for one in (profile.settings, *profile.also) if _is_plain_limit(one)]
    for limit in limits:
        if readings := limit.pop("hold_readings", 0):
            limit["hold_s"] = readings / rate_hz
        if limit.get("clear_readings") == readings > 1:  # so that it follows a later hold
            limit["clear_readings"] = 1
    return limits


def stages_of(profiles: Sequence[ChannelProfile]) -> list[str]:
    compared = [profile.against["settings"] for profile in profiles if profile.against]
    every = [one for profile in profiles for one in (profile.settings, *profile.also)]
    every += filter(None, compared)
    detectors = (Calibrated(**one) for one in every if class_for(one) == "Calibrated")
    modules = {module for detector in detectors for module in stage_modules(detector)}
    return sorted(modules) + ["_comparer"] * bool(compared)


def _stamps(profiles: Iterable[ChannelProfile]) -> dict[str, str]:
    return {
        one.name: profile_id(json.dumps(parts, sort_keys=True).encode())
        for one in without_limits(profiles)
        for parts in [[one.settings, one.also] + [one.against] * bool(one.against)]
    }
