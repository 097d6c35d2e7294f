"""A calibrated detector's settings, and their defaults. The host shares this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SETUP_VERSION = 3
DETECTORS = {"dyadic": "Dyadic", "windowed": "Windowed", "exact": "Exact"}
DIRECTIONS = {"both": 0, "up": 1, "down": -1}
WATCHES = ("level", "spread", "counter", "angle", "slope", "running")
MOST_SPIKE_READINGS = 16
MOST_BLOCK = 4096  # readings that a timer's sampler can add up in 32 bits
DEAF = 1e23  # the largest size that a setting may be, nearly
_TINIEST = 1e-20
LEAST_DAY = 24  # readings, for a table of its hours
# Behind a feature, faults show in the readings, and spikes in the feature.
READING_GUARD = {"spike_size": 0, "gap_readings": 0}
FEATURE_GUARD = {"missing": (), "stuck_readings": 0, "rails": ()}

# docs/formats.md explains the rest. `noise` has no default. What version 1 lacked is off.
DEFAULTS = {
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
    "recovers": False,  # whether it soon gets over one bad moment, and a change of the clocks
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
    "range_spells": (),  # in their place, the longest that a switch was off, and on
    "range_counts": (),  # how often it was each
    "range_age": 0,  # the readings behind those
    "range_learns": 0,  # until that age, after which any creep reaches them. 0 is for ever
    "cycle_readings": 0,  # a cycle's period
    "cycle_swing": 0,  # its size from low to high
    "cycle_pause": 0,  # its longest ordinary pause
    "cycle_turns": 0,  # its most turns in three periods
    "sure_block": 1,  # the readings that measure a min_step
    "sure_readings": 0,  # a min_step within this time is always reported
    "watch": "level",
    "block": 1,  # readings to a feature, whose sizes and lengths all but those of faults then are
    "least_spread": 1e-9,  # a spread's feature is log sqrt(1 + variance / least_spread ** 2)
    "dropout_readings": 0,  # a total that has fallen may be out of order so long. 0 is the old way
    "flicker": 0,  # with that, a total that falls by no more has not moved
    "run_line": 0,  # parts a machine's rests from its runs,
    "run_level": 0,  # which are on this side of it
    "surge_readings": 0,  # at the start of each run are left out,
    "drops_last_block": False,  # and so is the last whole block
    "longest_run": 0,  # so many readings of one run are an alarm. 0 for none
    "longest_rest": 0,  # likewise
    "hold_readings": 0,
    "hold_step": 0,  # how far from the old level a new one surely counts
    # Version 2's alone.
    "sure_step": 0,  # a step that is always reported
    "peaks": (),  # a period's typical peak, for the same means as noise
    "band": (),  # the lowest and highest ordinary level
    "band_readings": 64,  # a third of the time that counts as staying outside it
}


def is_earlier(settings: "dict[str, Any]") -> bool:
    """Tell settings that need a stage which the ladder has replaced."""
    names = "min_step", "sure_step", "day_readings", "learn_readings", "band", "cycle_readings"
    return not settings["rung_readings"] and any(settings[name] for name in names)


def least_told_move(settings: "dict[str, Any]") -> float:
    return max(settings["least_move"], settings["min_step"], _TINIEST)
