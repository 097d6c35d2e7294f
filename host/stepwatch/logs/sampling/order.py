"""Tell rows that are out of order from a clock that went back."""

from collections.abc import Callable

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask
from stepwatch.logs.columns import Column
from stepwatch.text import counted
from stepwatch.units import DAY_S

_HOUR_S = 3600
_SMALL_HOURS_S = 4 * _HOUR_S  # within which summer time ends
_JITTER = 3  # waits, by which a time may go back within a block
_LEAST_BLOCK = 3  # rows. Fewer, far from the rest, are misdated
_USUAL_BLOCK = 5  # rows, at the least
_UNSET_S = 366 * DAY_S  # a clock that lost its setting goes back further
_SLOW_S = 120  # a wait at which rows do not share a time through rounding
_MANY_TIES = 0.02  # of the rows


def in_order(
    readings: Floats, times: Floats, clock: Column, tell: Callable[[str], None]
) -> tuple[Floats, Floats]:
    """Return the readings and their times, oldest first and each once."""
    is_dated, waits = clock.time_kind in ("utc", "local"), clock.waits(times)
    if (waits < 0).sum() > 9 * (waits > 0).sum():
        tell("it is newest first, so rows are counted from its end")
        readings, times, waits = readings[::-1], times[::-1], -waits[::-1]
    if is_dated and (copies := _overlap(readings, times, _leaps_back(times, clock))).any():
        tell(f"its parts overlap, so {counted(int(copies.sum()), 'doubled row')} count once")
        readings, times = readings[~copies], times[~copies]
        waits = clock.waits(times)
    backwards, forwards = int((waits < 0).sum()), int((waits > 0).sum())
    order = _by_blocks(times, _leaps_back(times, clock)) if is_dated and backwards else None
    if order is None and is_dated and backwards > 2 + forwards / 100 and np.isfinite(times).all():
        order = times.argsort(kind="stable")
    if order is not None:
        tell("it is out of order, so rows were sorted by time and are counted so")
        readings, times = readings[order], times[order]
        waits = clock.waits(times)
    elif backwards:
        tell(f"its time starts again or goes back {counted(backwards, 'time')}; rows stay in order")
    ties = int(((waits == 0) & (abs(np.diff(readings)) > 0)).sum())
    if ties > 2 + _MANY_TIES * len(waits) and is_dated and _usual(waits) >= _SLOW_S:
        tell(
            f"warning: {ties:,} rows have the time of the row before and another reading; "
            "if they are of two series, add a column `sensor` that names them"
        )
    return readings, times


def _usual(waits: Floats) -> float:
    return float(np.median(waits[waits > 0])) if (waits > 0).any() else 0


def _leaps_back(times: Floats, clock: Column) -> Mask:
    """Mark the rows at which time goes back, other than at the end of summer time."""
    known = times[np.maximum.accumulate(np.arange(len(times)) * np.isfinite(times))]
    back = -np.diff(known, prepend=known[:1])
    if clock.time_kind == "local" and (back > 0).any():
        is_an_hour = (back <= _HOUR_S) & (back >= _HOUR_S - _JITTER * _usual(-back))
        back[is_an_hour & (known % DAY_S < _SMALL_HOURS_S)] = 0
    return back > 0


def _overlap(readings: Floats, times: Floats, leaps: Mask) -> Mask:
    """Mark the rows that a later download has too. After a clock is reset, readings differ."""
    copies = np.zeros(len(times), dtype=bool)
    if not leaps.any():
        return copies
    order, download = times.argsort(kind="stable"), np.cumsum(leaps)
    earlier, later = order[:-1], order[1:]
    is_twice = (times[earlier] == times[later]) & (download[earlier] != download[later])
    earlier, later = earlier[is_twice], later[is_twice]
    agrees = ~(abs(readings[earlier] - readings[later]) > 0)
    # A load at rest agrees with itself at any time, so only its moves are evidence.
    has_moved = abs(np.diff(readings, prepend=np.nan)) > 0
    evidence = agrees[has_moved[earlier] | has_moved[later]]
    copies[earlier] = 2 * evidence.sum() >= len(evidence) and 2 * agrees.sum() > len(agrees)
    return copies


def _by_blocks(times: Floats, leaps: Mask) -> Ints | None:
    """If the log is made of stretches that fit one after another, return the order of its rows."""
    waits = np.diff(times)
    usual = _usual(waits)
    starts = 1 + np.flatnonzero(leaps[1:] & ~(waits >= -_JITTER * usual))
    # Rows within a block keep their places.
    keys = np.concatenate([np.fmax.accumulate(block) for block in np.split(times, starts)])
    order = np.nan_to_num(keys, nan=-np.inf).argsort(kind="stable")
    if not len(joins := 1 + np.flatnonzero(np.diff(order) != 1)):
        return None
    lengths, gaps = np.diff([0, *joins, len(order)]), np.diff(keys[order])[joins - 1]
    is_stray = (np.minimum(lengths[:-1], lengths[1:]) < _LEAST_BLOCK) & (gaps > _JITTER * usual)
    is_near = gaps.max() < max(_UNSET_S, usual * len(times))
    return order if is_near and np.median(lengths) >= _USUAL_BLOCK and not is_stray.any() else None
