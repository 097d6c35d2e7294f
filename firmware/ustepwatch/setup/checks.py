"""Refuse settings that no detector could be built from. The host shares this."""

from .._numbers import LARGEST, MOST_TIME, between, whole
from .settings import DEFAULTS, DETECTORS, DIRECTIONS, LEAST_DAY, MOST_SPIKE_READINGS, WATCHES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LEAK_LISTS = ("rest_readings", "flow_readings")


def checked(given: "dict[str, Any]") -> "dict[str, Any]":
    """Return the settings with defaults filled in, or raise ValueError."""
    settings: dict[str, Any] = dict(DEFAULTS)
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


def checked_limit(given: "dict[str, Any]") -> "dict[str, Any]":
    """Return a Limit's settings with defaults filled in, or raise ValueError."""
    own = {"above": None, "below": None, "hysteresis": 0, "clear_readings": 0}
    shared: tuple[str, ...] = ("missing", "dead_readings", "hold_readings", "watch", "block")
    shared += ("dropout_readings", "flicker")
    for name in given:
        if name not in own and name not in shared + _LEAK_LISTS:
            raise ValueError("%r is not a setting of a limit" % name)
    settings = checked(dict({name: given[name] for name in given if name in shared}, noise=(1,)))
    for name in own:
        settings[name] = given.get(name, own[name])
        if name == "clear_readings":
            settings[name] = whole(name, settings[name], 0, MOST_TIME)
        elif settings[name] != own[name]:
            between(name, settings[name], 0 if name == "hysteresis" else -LARGEST, LARGEST)
    if (settings["above"] is None) == (settings["below"] is None):
        raise ValueError("give one of above and below")
    if settings["watch"] != "level" and (settings["watch"], settings["below"]) != ("counter", None):
        raise ValueError("a limit can watch a level, or a counter's rate for going above")
    if settings["watch"] == "level" and settings["block"] > 1:
        raise ValueError("a limit's block is for a counter")
    _check_leak(given, settings)
    return settings


def _check_leak(given: "dict[str, Any]", settings: "dict[str, Any]") -> None:
    for name in _LEAK_LISTS:
        lengths = given.get(name, ())
        if not isinstance(lengths, (list, tuple)) or len(lengths) > 32:
            raise ValueError("%s must be a list of at most 32 numbers" % name)
        settings[name] = tuple(whole(name, length, 1, MOST_TIME) for length in lengths)
    rests = settings["rest_readings"]
    if len(rests) != len(settings["flow_readings"]) or list(rests) != sorted(rests):
        raise ValueError("rest_readings must rise, and flow_readings hold as many numbers")
    if bool(rests) != bool(settings["dropout_readings"]) or (rests and settings["above"]):
        raise ValueError("rest_readings, dropout_readings and an `above` of 0 go together")


def _check_lists(settings: "dict[str, Any]") -> None:
    for names, low, high in (
        (("noise", "peaks", "rungs", "day_surprises"), 1e-30, 1e24),
        (("missing", "rails", "rests", "band", "day_moves"), -LARGEST, LARGEST),
        (("range_highs", "range_lows"), -LARGEST, LARGEST),
        (("range_swings", "range_spells", "range_counts"), -1e-30, LARGEST),
    ):
        for name in names:
            if not isinstance(settings[name], (list, tuple)) or len(settings[name]) > 32:
                raise ValueError("%s must be a list of at most 32 numbers" % name)
            settings[name] = tuple(between(name, value, low, high) for value in settings[name])
    if (len(settings["day_moves"]), len(settings["day_surprises"])) not in ((0, 0), (24, 24)):
        raise ValueError("day_moves and day_surprises must each hold 24 numbers")
    if len({len(settings["range_" + name]) for name in ("highs", "lows", "swings")}) > 1:
        raise ValueError("range_highs, range_lows and range_swings must hold as many numbers")
    if (len(settings["range_spells"]), len(settings["range_counts"])) not in ((0, 0), (2, 2)):
        raise ValueError("range_spells and range_counts must each hold 2 numbers")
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
    for name in ("run_line", "run_level"):
        between(name, settings[name], -LARGEST, LARGEST)
    if settings["watch"] == "running" and settings["run_line"] == settings["run_level"]:
        raise ValueError("run_level must lie on one side of run_line")
    for name in ("fixed_scale", "recovers", "hours_are_utc", "start_is_known", "drops_last_block"):
        if not isinstance(settings[name], bool):
            raise ValueError("%s must be true or false" % name)
    sizes = "spike_size", "min_step", "sure_step", "jitter", "least_move", "hold_step"
    for name in sizes + ("cycle_swing", "cycle_turns", "flicker"):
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
        ("dropout_readings", 1),
        ("surge_readings", 1),
        ("longest_run", 1),
        ("longest_rest", 1),
        ("rail_readings", 1),
        ("rung_readings", 1),
        ("range_readings", 1),
        ("range_age", 1),
        ("range_learns", 1),
        ("cycle_pause", 1),
        ("sure_block", 1),
        ("sure_readings", 1),
    ):
        if settings[name] != 0 or DEFAULTS[name]:
            settings[name] = whole(name, settings[name], least, MOST_TIME)
    if settings["block"] > 1 and settings["watch"] == "angle":
        raise ValueError("block is not for an angle")
    if settings["dropout_readings"] and (settings["watch"], settings["block"]) != ("counter", 1):
        raise ValueError("dropout_readings is for a counter with no block")
    spikes = settings["spike_readings"]
    settings["spike_readings"] = whole("spike_readings", spikes, 0, MOST_SPIKE_READINGS)
