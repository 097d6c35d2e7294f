"""The profile file. The host shares this."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PROFILE_FORMAT = "stepwatch-profile"
PROFILE_VERSION = 4


def class_for(settings: "dict[str, Any]") -> str:
    return "Limit" if "above" in settings or "below" in settings else "Calibrated"


def profile_channels(profile: "Any") -> "dict[str, Any]":
    """Return the channels of a parsed profile file, or raise ValueError."""
    if not isinstance(profile, dict) or profile.get("format") != PROFILE_FORMAT:
        raise ValueError("it is not a profile: make one with `stepwatch calibrate`")
    if profile.get("version") not in (1, 2, 3, PROFILE_VERSION):
        raise ValueError("it is a version %s profile: update stepwatch" % profile.get("version"))
    channels = profile.get("channels")
    if not isinstance(channels, dict) or not channels:
        raise ValueError("it has no channels: calibrate again")
    for name in channels:
        if not isinstance(channels[name], dict) or not isinstance(
            channels[name].get("settings"), dict
        ):
            raise ValueError("channel %r has no settings: calibrate again" % name)
        also = channels[name].get("also", [])
        if not isinstance(also, list) or not all(isinstance(more, dict) for more in also):
            raise ValueError("in channel %r, also must be a list of settings" % name)
    return channels


def read_settings(path: str, channel: "str | None") -> "dict[str, Any]":
    """Return those of a channel's first detector. A lone channel needs no name."""
    with open(path) as file:
        channels = profile_channels(json.load(file))
    if channel is None and len(channels) == 1:
        channel = next(iter(channels))
    if channel not in channels:
        raise ValueError("choose a channel from: " + ", ".join(channels))
    return channels[channel]["settings"]
