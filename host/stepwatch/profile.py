"""The profile file: each channel's calibrated settings. docs/formats.md describes it."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stepwatch.companions.checks import check_against
from stepwatch.detectors.mirror import Mirror
from stepwatch.detectors.recipe import Recipe
from stepwatch.errors import StepwatchError
from stepwatch.files import read_text, write_whole
from stepwatch.units import checked_rate
from ustepwatch.setup.checks import checked, checked_limit
from ustepwatch.setup.profiles import PROFILE_FORMAT, PROFILE_VERSION, class_for, profile_channels

_MOST_MB = 4
_NEW_IN_VERSION_4 = ("range_", "recovers", "dropout_readings", "flicker")  # how such names start


@dataclass(frozen=True, eq=False)
class ChannelProfile:
    name: str
    settings: dict[str, Any]
    rate_hz: float | None
    target: str  # in words
    also: list[dict[str, Any]] = field(default_factory=list, kw_only=True)  # further detectors
    against: dict[str, Any] | None = field(default=None, kw_only=True)  # its companions

    def detector(self) -> Mirror:
        return Recipe.for_settings(self.settings).mirror()

    def detectors(self) -> list[Mirror]:
        return [Recipe.for_settings(settings).mirror() for settings in (self.settings, *self.also)]


def without_range(profile: ChannelProfile) -> ChannelProfile:
    """Return it with only the settings that version 3 had."""
    every = (profile.settings, *profile.also)
    if any("rest_readings" in one for one in every):
        raise StepwatchError(
            "the board's firmware is too old to watch for a leak in this way: "
            "give this profile to `stepwatch flash`"
        )
    first, *also = (
        {name: value for name, value in one.items() if not name.startswith(_NEW_IN_VERSION_4)}
        for one in every
    )
    return ChannelProfile(profile.name, first, profile.rate_hz, profile.target, also=also)


def profile_text(channels: Iterable[ChannelProfile]) -> str:
    entries = {
        channel.name: {
            "target": channel.target,
            "rate_hz": channel.rate_hz and float(f"{channel.rate_hz:.6g}"),
            "settings": channel.settings,
            **({"also": channel.also} if channel.also else {}),
            **({"against": channel.against} if channel.against else {}),
        }
        for channel in channels
    }
    text = json.dumps(
        {"format": PROFILE_FORMAT, "version": PROFILE_VERSION, "channels": entries},
        indent=2,
        ensure_ascii=False,
    )
    # A list of numbers on one line. JSON strings hold no raw line ends, so none can match.
    return re.sub(r'\[\n[^][{"]*]', lambda match: json.dumps(json.loads(match[0])), text) + "\n"


def save_profile(path: str | Path, channels: Iterable[ChannelProfile]) -> None:
    write_whole(path, profile_text(channels).encode())


def load_profile(path: str | Path) -> list[ChannelProfile]:
    return parse_profile(read_text(path, most_mb=_MOST_MB).encode(), path)


def parse_profile(content: bytes, path: str | Path = "the board's profile") -> list[ChannelProfile]:
    try:
        found = [_channel(*entry) for entry in profile_channels(json.loads(content)).items()]
        if len({(one.against["block"], one.against["day"]) for one in found if one.against}) > 1:
            raise ValueError("its comparisons are from different recordings: calibrate again")
        return found
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise StepwatchError(
            f"{path} is not a profile's JSON ({error}): make one with `stepwatch calibrate`"
        ) from None
    except ValueError as error:
        raise StepwatchError(f"cannot use {path}: {error}") from None


def _channel(name: str, entry: dict[str, Any]) -> ChannelProfile:
    rate_hz, also, against = entry.get("rate_hz"), entry.get("also", []), entry.get("against")
    try:
        for settings in (entry["settings"], *also):
            (checked_limit if class_for(settings) == "Limit" else checked)(settings)
        if against is not None:
            check_against(against)
        if not isinstance(rate_hz, int | float | None):
            raise ValueError("rate_hz must be a number or null")
        checked_rate(rate_hz)
    except ValueError as error:
        raise ValueError(f"in channel {name!r}, {error}") from None
    target = str(entry.get("target", ""))
    return ChannelProfile(name, entry["settings"], rate_hz, target, also=also, against=against)
