"""Tell from a profile what its owner asked for, so that a new one can grant the same."""

import re
from typing import Any

from stepwatch.boards.pace import shared_block
from stepwatch.calibration.running import side_of
from stepwatch.profile import ChannelProfile
from ustepwatch.setup.profiles import class_for

_NUMBER = r"([\d,.]+(?:e[+-]\d+)?)"


def detector_settings(profile: ChannelProfile) -> dict[str, dict[str, Any]]:
    """Return the settings of all but its limits, by what each watches."""
    every = (profile.settings, *profile.also)
    return {one.get("watch", "level"): one for one in every if class_for(one) == "Calibrated"}


def sure_step(settings: dict[str, Any]) -> float:
    """Return the step that is reported however often it comes, or 0."""
    return settings["min_step"] if settings.get("sure_readings") else settings.get("sure_step", 0)


def earlier_target(profile: ChannelProfile) -> dict[str, Any]:
    """Read the words that `choose_target` wrote."""
    if match := re.fullmatch(r"(\S+) false alarms? per (.+)", profile.target):
        return {"false_alarms": f"{match[1]}/{match[2]}"}
    match = re.fullmatch(
        rf"(?:1|a {_NUMBER}% chance of a) false alarm in {_NUMBER} .*", profile.target
    )
    if not match:
        return {}
    readings = float(match[2].replace(",", ""))
    return {"alpha": float(match[1]) / 100, "horizon": readings} if match[1] else {"arl": readings}


def earlier_wishes(profile: ChannelProfile) -> dict[str, Any]:
    """Return keywords for `calibrate`, less the target."""
    wishes: dict[str, Any] = {"watch": []}
    for settings in (profile.settings, *profile.also):
        kind = settings.get("watch", "level")
        is_limit = class_for(settings) == "Limit"
        kept: tuple[str, ...] = (
            ("above", "below") if is_limit else ("detector", "window", "direction")
        )
        if not (is_limit and kind == "level") and kind not in wishes["watch"]:
            wishes["watch"].append(side_of(settings) if kind == "running" else kind)
        is_leak = is_limit and kind == "counter"
        kept = () if is_leak else kept
        is_measured = is_leak and "rest_readings" not in settings  # as its hold once was
        if (hold := settings.get("hold_readings")) and profile.rate_hz and not is_measured:
            wishes["hold_s"] = hold * settings.get("block", 1) / profile.rate_hz
        wishes |= {name: settings[name] for name in (*kept, "missing") if name in settings}
        if (step := sure_step(settings)) and kind != "spread":  # whose sizes are logarithms
            wishes["min_step"] = step
        was_fixed = "rails" in settings and not settings.get("learn_readings")  # in version 2
        if was_fixed or settings.get("fixed_scale"):
            wishes["fixed_scale"] = True
    block = detector_settings(profile).get("level", {}).get("block", 1)
    if (block := max(block, shared_block([profile]))) > 1 and profile.rate_hz:
        wishes["block_s"] = block / profile.rate_hz
    return wishes | {"watch": wishes["watch"] or ["none"]}
