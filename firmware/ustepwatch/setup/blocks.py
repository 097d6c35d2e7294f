"""How many readings the slow stages take together. The host shares this."""

from math import ceil

from .._numbers import MOST_TIME
from .settings import LEAST_DAY

_CHEAP_BLOCK = 16  # readings, which makes the ladder nearly free
_LEAST_BLOCKS = 1000  # a day, if there are so many readings
_MOST_BLOCKS = 4096  # a day, which bounds the rungs and their memory,
_RECORDED_BLOCKS = 128  # if the recording can measure such blocks
_PERIODS = 30  # between false alarms, where no rate tells how long a day is
_LEAST_PERIOD = 1024  # readings, likewise
_RANGE_BLOCKS = 720  # a day


def first_block(day: float, recorded: int) -> int:
    """Return the readings that the ladder takes together. `day` is in readings, or 0."""
    block = _CHEAP_BLOCK
    while day and block > 1 and block * _LEAST_BLOCKS > day:
        block //= 2
    while block * _MOST_BLOCKS < day and block * _RECORDED_BLOCKS <= recorded:
        block *= 2
    return block


def period_readings(day: float, arl: float) -> int:
    """A learning period is a day, or enough whole days, if the rate tells how long that is."""
    period = day * ceil(LEAST_DAY / day) if day else max(_LEAST_PERIOD, arl / _PERIODS)
    return round(min(period, MOST_TIME))


def range_block(period: int, block: int) -> int:
    """Return the readings that the range takes together: about two minutes of the ladder's."""
    return block * max(round(period / _RANGE_BLOCKS / block), 1)
