"""Find the rows that an export filled with the last reading. They look stuck, and noise like steps.

A board that polls a slow sensor meets such repeats too, so only a replay at a desk drops them.
"""

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask, known
from stepwatch.calibration import quirks
from stepwatch.calibration.recording import LEAST_READINGS
from stepwatch.channel import Channel

_LEAST_HELD = 3  # rows for each reading. Fewer pass for noise
_ORDINARY_MOVES = 5
_OFTEN = 8
_EVEN_RUNS = 3  # the most that their upper quartile is over their lower one
_UNEVEN_MOVES = 1.5  # the least, likewise


def without_fillings(channel: Channel) -> Channel:
    """Return the channel less its filled-in rows, or the same one if it has none."""
    places, values = known(channel.readings)
    lengths = quirks.equal_runs(values)
    if channel._is_load or channel._has_any_rate or len(lengths) <= LEAST_READINGS:
        return channel
    firsts = np.cumsum(lengths) - lengths
    moves = np.abs(np.diff(values[firsts], prepend=values[0]))
    if _is_held_throughout(lengths, moves):
        counts = np.round(lengths / np.median(lengths)).clip(min=1)
    else:
        counts = np.where(_filled_gaps(values, firsts, lengths, moves), 1, lengths)
    # Keep so many rows of each run, evenly spaced.
    within = np.arange(len(values)) - firsts.repeat(lengths)
    is_filled = within * counts.repeat(lengths) % lengths.repeat(lengths) >= counts.repeat(lengths)
    return channel.without(places[is_filled]) if is_filled.any() else channel


def _is_held_throughout(lengths: Ints, moves: Floats) -> bool:
    """A coarse sensor and a switch repeat too, but unevenly, or with moves of one size."""
    short, usual, long = np.quantile(lengths, [0.25, 0.5, 0.75])
    small, large = np.quantile(moves, [0.25, 0.75])
    return bool(
        usual >= _LEAST_HELD and long <= _EVEN_RUNS * short and large > _UNEVEN_MOVES * small
    )


def _filled_gaps(values: Floats, firsts: Ints, lengths: Ints, moves: Floats) -> Mask:
    """Mark the still runs, if there are often such. One that a leap leads to is a state."""
    still = quirks.still_stretches(values)
    is_gap = (still & ~quirks.on_rails(values, still))[firsts]
    is_gap &= moves < _ORDINARY_MOVES * np.median(moves)
    return is_gap & (lengths <= ordinary_runs(lengths[is_gap]).max(initial=0))


def ordinary_runs(lengths: Ints) -> Ints:
    """In a log that may hold faults, only what happens often is ordinary."""
    return lengths[lengths <= 10 * np.median(lengths)] if len(lengths) >= _OFTEN else lengths[:0]
