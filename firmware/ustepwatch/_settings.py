"""A calibrated detector's settings and the profile file that holds them. The host shares this."""

from ._numbers import LARGEST, between, whole

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PROFILE_FORMAT = "stepwatch-profile"
PROFILE_VERSION = 4
SETUP_VERSION = 3
DETECTORS = {"dyadic": "Dyadic", "windowed": "Windowed", "exact": "Exact"}
DIRECTIONS = {"both": 0, "up": 1, "down": -1}
WATCHES = ("level", "spread", "counter", "angle", "slope")
MOST_SPIKE_READINGS = 16
MOST_BLOCK = 4096  # readings that a timer's sampler can add up in 32 bits
MOST_TIME = 1 << 29  # in readings, for spans that take no memory: still a small int
# Where a sensor counts as stuck this soon, a third equal reading is already suspect.
QUICKLY_STUCK = 32
LEAST_DAY = 24  # readings, for a table of its hours
# Behind a feature, faults show in the readings, and spikes in the feature.
READING_GUARD = {"spike_size": 0, "gap_readings": 0}
FEATURE_GUARD = {"missing": (), "stuck_readings": 0, "rails": ()}

# docs/formats.md explains the rest. `noise` has no default. What version 1 lacked is off.
_DEFAULTS = {
    "detector": "dyadic",
    "window": 256,
    "noise": None,
    "threshold": 6,
    "drift_readings": 4096,  # the length over which drift is followed
    "spike_size": 0,
    "spike_readings": 2,
    "settle_readings": 10,
    "min_step": 0,
    "direction": "both",
    "stuck_readings": 0,
    "dead_readings": 10,
    "missing": (),
    "gap_readings": 0,  # so many missing readings in a row are a gap
    "rails": (),  # the lowest and the highest reading
    "rail_readings": 0,  # it may stay so long on one. With this, stuck_readings is only a start
    "rests": (),  # readings at which it may rest for good
    "history": 0,  # Dyadic's, if not 64
    "jitter": 0,  # the usual move over two readings
    "rung_readings": 0,  # the ladder's first block. 0 turns the ladder off
    "rungs": (),  # each rung's typical peak
    "least_move": 0,  # a move this small is never an alarm
    "fixed_scale": False,
    "recovers": False,  # whether what one bad moment teaches is bounded, and soon forgotten
    "learn_readings": 0,  # the length of a period
    "arl": 1e6,
    "experience": 0,  # the readings behind the profile
    "day_readings": 0,  # the length of a day
    "day_moves": (),  # the usual move in each of its 24 hours
    "day_surprises": (),  # how far each hour usually strays from that
    "hours_are_utc": False,  # whether the first of them begins at midnight UTC
    "start_s": 0,  # seconds from then to the board's start
    "start_is_known": False,  # whether that is more than a guess
    "range_readings": 0,  # the range's block, of whole rung_readings. 0 turns the range off
    "range_highs": (),  # for each of its lengths, the highest that the reading stayed above
    "range_lows": (),  # the lowest that it stayed below
    "range_swings": (),  # the least that it moved
    "range_age": 0,  # the readings behind those
    "cycle_readings": 0,  # a cycle's period
    "cycle_swing": 0,  # its size from low to high
    "cycle_pause": 0,  # its longest ordinary pause
    "cycle_turns": 0,  # its most turns in three periods
    "sure_block": 1,  # the readings that measure a min_step
    "sure_readings": 0,  # a min_step within this time is always reported
    "watch": "level",
    "block": 1,  # readings to a feature, whose sizes and lengths all but those of faults then are
    "least_spread": 1e-9,  # a spread's feature is log sqrt(1 + variance / least_spread ** 2)
    "hold_readings": 0,
    "hold_step": 0,  # how far from the old level a new one surely counts
    # Version 2's alone.
    "sure_step": 0,  # a step that is always reported
    "peaks": (),  # a period's typical peak, for the same means as noise
    "band": (),  # the lowest and highest ordinary level
    "band_readings": 64,  # a third of the time that counts as staying outside it
}


def checked(given: "dict[str, Any]") -> "dict[str, Any]":
    """Return the settings with defaults filled in, or raise ValueError."""
    settings: dict[str, Any] = dict(_DEFAULTS)
    for name in given:
        if name not in settings:
            raise ValueError("%r is not a setting" % name)
        settings[name] = given[name]
    for name, choices in (("detector", DETECTORS), ("direction", DIRECTIONS), ("watch", WATCHES)):
        if settings[name] not in tuple(choices):
            raise ValueError("%s must be one of %s" % (name, ", ".join(sorted(choices))))
    _check_lists(settings)
    _check_sizes(settings)
    _check_counts(settings)
    if settings["rung_readings"] and not settings["learn_readings"]:
        raise ValueError("rung_readings needs learn_readings")
    if settings["range_readings"] % (settings["rung_readings"] or MOST_TIME + 1):
        raise ValueError("range_readings must be a multiple of rung_readings")
    return settings


def is_earlier(settings: "dict[str, Any]") -> bool:
    """Tell settings that need a stage which the ladder has replaced."""
    names = "min_step", "sure_step", "day_readings", "learn_readings", "band", "cycle_readings"
    return not settings["rung_readings"] and any(settings[name] for name in names)


def _check_lists(settings: "dict[str, Any]") -> None:
    for names, low, high in (
        (("noise", "peaks", "rungs", "day_surprises"), 1e-30, 1e24),
        (("missing", "rails", "rests", "band", "day_moves"), -LARGEST, LARGEST),
        (("range_highs", "range_lows"), -LARGEST, LARGEST),
        (("range_swings",), -1e-30, LARGEST),
    ):
        for name in names:
            if not isinstance(settings[name], (list, tuple)) or len(settings[name]) > 32:
                raise ValueError("%s must be a list of at most 32 numbers" % name)
            settings[name] = tuple(between(name, value, low, high) for value in settings[name])
    if (len(settings["day_moves"]), len(settings["day_surprises"])) not in ((0, 0), (24, 24)):
        raise ValueError("day_moves and day_surprises must each hold 24 numbers")
    if len({len(settings["range_" + name]) for name in ("highs", "lows", "swings")}) > 1:
        raise ValueError("range_highs, range_lows and range_swings must hold as many numbers")
    if not settings["noise"]:
        raise ValueError("noise must hold at least one number")
    if settings["peaks"] and len(settings["peaks"]) != len(settings["noise"]):
        raise ValueError("peaks must hold as many numbers as noise")
    for name in ("rails", "band"):
        if settings[name] and (len(settings[name]) != 2 or settings[name][0] > settings[name][1]):
            raise ValueError("%s must be a low and a high number" % name)


def _check_sizes(settings: "dict[str, Any]") -> None:
    between("threshold", settings["threshold"], 0, 1000)
    between("least_spread", settings["least_spread"], 1e-30, 1e24)
    between("arl", settings["arl"], 1, 1e30)
    between("start_s", settings["start_s"], -1, 86401)
    for name in ("fixed_scale", "recovers", "hours_are_utc", "start_is_known"):
        if not isinstance(settings[name], bool):
            raise ValueError("%s must be true or false" % name)
    sizes = "spike_size", "min_step", "sure_step", "jitter", "least_move", "hold_step"
    for name in sizes + ("cycle_swing", "cycle_turns"):
        if settings[name] != 0:
            between(name, settings[name], 0, 1e24)


def _check_counts(settings: "dict[str, Any]") -> None:
    for name, least in (
        ("history", 0),
        ("window", 2),
        ("drift_readings", 1),
        ("settle_readings", 0),
        ("stuck_readings", 0),
        ("dead_readings", 1),
    ):
        settings[name] = whole(name, settings[name], least)
    for name, least in (
        ("gap_readings", 1),
        ("day_readings", LEAST_DAY),
        ("learn_readings", 16),
        ("experience", 1),
        ("band_readings", 1),
        ("cycle_readings", 8),
        ("block", 4 if settings["watch"] == "spread" else 1),
        ("hold_readings", 1),
        ("rail_readings", 1),
        ("rung_readings", 1),
        ("range_readings", 1),
        ("range_age", 1),
        ("cycle_pause", 1),
        ("sure_block", 1),
        ("sure_readings", 1),
    ):
        if settings[name] != 0 or _DEFAULTS[name]:
            settings[name] = whole(name, settings[name], least, MOST_TIME)
    if settings["block"] > 1 and settings["watch"] == "angle":
        raise ValueError("block is not for an angle")
    spikes = settings["spike_readings"]
    settings["spike_readings"] = whole("spike_readings", spikes, 0, MOST_SPIKE_READINGS)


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
