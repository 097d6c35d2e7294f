"""The ladder's measures.

Rung 0 compares a block's mean with the one before it. Rung n takes means of 2**(n - 1) blocks, and
compares the latest with the mean of those three and four places back. Each learns one
peak in a period, which is a day.
"""

from math import log, sqrt

SPAN = 3  # of a rung's own blocks, from the earlier mean to the latest
KEPT = 4  # means, for each length
QUICK = 14  # a rung that spans under this part of a day follows the hour's liveliness
SLOW = 12  # a move that took this part of a period is a slow one
REMEMBERED = 20  # periods

# With the setting `recovers`:
FIRST_WEEK = 7  # periods, in which alarms teach a rung that no recording has,
YOUNG_HASTE = 0.25  # at this pace
DEAFENED = 8  # times a period's peak is a typical one that something else has taught,
CALM_PERIODS = 3  # if that holds for so many in a row
RECOVERED = 3  # times the peak is what it then becomes,
RECOVERED_PERIODS = 2  # with no more than these behind it
WILD = 50  # times the average surprise is a glitch, and counts as no more

_TAIL = 0.47
_FIRST_TAIL = 0.36  # of rung 0, whose every move is scaled by the liveliness just before it
_LEAST_MARGIN = 1.4
_CAUTION = 1.5  # periods. With so many behind it, a limit is twice as far out
_YOUNGEST = 0.5  # periods, for that caution


def rung_block(block: int, rung: int) -> int:
    return block << rung - 1 if rung else block


def rung_lag(block: int, rung: int) -> int:
    return SPAN * block << rung - 1 if rung else block


def margin(arl: float, period: int, rung: int = 1) -> float:
    """Return how far above a period's typical peak one comes once in `arl` readings.

    Peaks have about Gumbel's distribution. Its width was measured on rooms and weather.
    """
    return max(1 + (_TAIL if rung else _FIRST_TAIL) * log(arl / period), _LEAST_MARGIN)


def caution(periods: float) -> float:
    """Return how much further out a limit lies for having so few periods behind it."""
    return 1 + _CAUTION / max(periods, _YOUNGEST)


def to_whole_period(moves: float, share: float) -> float:
    """Return how much higher Gaussian noise would peak in a period than in a `share` of one."""
    return sqrt(log(2 + moves) / log(2 + moves * share))
