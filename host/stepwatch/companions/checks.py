"""What a profile's `against` must hold."""

from collections.abc import Container
from typing import Any

from ustepwatch._numbers import LARGEST, MOST_TIME, between, whole
from ustepwatch.companions.averages import MOVES, WEIGHED
from ustepwatch.setup.checks import checked

MOST_COMPANIONS = 8
# Lengths of time are in blocks, but for the first two.
_KEYS = (
    "block",  # readings
    "spike_readings",  # are left out after a move larger than
    "jump",
    "missing",
    "rests",  # readings that do not stir, and yet have not frozen
    "calm",  # for how long it ordinarily does not stir
    "day",  # which sets the lengths of the averages
    "companions",  # their names
    "weights",  # for each: of its reading, and perhaps of two of its averages
    "offset",
    "floor",  # above 0 if shares are compared, which they are above this reading
    "moves",  # how far the comparison ordinarily moves, at each length
    "moves_alone",  # and the reading
    "is_in_step",  # whether the recording had it read at the same moments as the others
    "settings",  # of the comparison's detector, or null
)
_SLOWER = "slower"  # if given, so many of the block's readings pass for one of this channel's


def check_against(against: Any) -> None:
    """Raise ValueError unless a comparison could be built from it."""
    if not isinstance(against, dict) or against.keys() - {_SLOWER} != {*_KEYS}:
        raise ValueError(f"against must have just {', '.join(_KEYS)}")
    for name in ("block", "spike_readings", "calm", "day"):
        whole(name, against[name], 1, MOST_TIME)
    between(_SLOWER, against.get(_SLOWER, 1), 0, LARGEST)
    for name, low in (("jump", 0), ("offset", -LARGEST), ("floor", -1 / LARGEST)):
        between(name, against[name], low, LARGEST)
    names, weights = against["companions"], against["weights"]
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise ValueError("companions must be a list of names")
    if not (isinstance(weights, list) and len(weights) == len(names) <= MOST_COMPANIONS):
        raise ValueError("weights must have a list for each of up to 8 companions")
    for some in weights:
        _check_numbers("weights", some, (1, len(WEIGHED)), -LARGEST)
    for name in ("moves", "moves_alone"):
        _check_numbers(name, against[name], (MOVES,), 0)
    for name in ("missing", "rests"):
        _check_numbers(name, against[name], range(33), -LARGEST)
    if against["settings"] is not None:
        if not (names and isinstance(against["settings"], dict)):
            raise ValueError("against's settings must be a detector's, and need a companion")
        checked(against["settings"])


def _check_numbers(name: str, numbers: Any, lengths: Container[int], low: float) -> None:
    if not isinstance(numbers, list) or len(numbers) not in lengths:
        raise ValueError(f"{name} is no list of the right length")
    for number in numbers:
        between(name, number, low, LARGEST)
