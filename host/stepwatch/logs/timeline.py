"""Put a channel's rows in order of time, and find its sample rate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.channel import Channel, is_gap, skipped_readings
from stepwatch.logs.dates import DAY
from stepwatch.text import counted
from stepwatch.units import duration

_SAMPLE = 200_000
_MOST_FILLED = 20_000_000


def _intervals(channel: Channel, unit_s: float) -> Floats:
    assert channel._times is not None
    intervals = np.diff(channel._times)
    if channel._time_kind == "clock":  # which starts again at midnight
        intervals = (intervals + DAY / 2) % DAY - DAY / 2
    intervals *= unit_s
    return intervals


def _taking(channel: Channel, rows: slice | Ints) -> Channel:
    assert channel._times is not None
    return replace(channel, readings=channel.readings[rows], _times=channel._times[rows])


def timed(channel: Channel, unit_s: float | None, tell: Callable[[str], None]) -> Channel:
    """Return the channel oldest first, with its rate if `unit_s` gives its times a meaning."""
    times = channel._times
    assert times is not None
    intervals = _intervals(channel, unit_s or 1)
    forwards, backwards = int((intervals > 0).sum()), int((intervals < 0).sum())
    is_dated = channel._time_kind in ("utc", "local")
    if backwards > 9 * forwards:
        tell("it is newest first, so rows are counted from its end")
        channel = _taking(channel, slice(None, None, -1))
    elif is_dated and backwards > 2 + forwards / 100 and np.isfinite(times).all():
        tell("it is out of order, so rows were sorted by time and are counted so")
        channel = _taking(channel, np.argsort(times, kind="stable"))
    elif backwards:
        tell(f"its time starts again or goes back {counted(backwards, 'time')}; rows stay in order")
    if backwards:
        intervals = _intervals(channel, unit_s or 1)
    sample = intervals[:: 1 + len(intervals) // _SAMPLE]
    ticks = sample[sample > 0]
    if unit_s is None or not len(ticks):
        return replace(channel, _times=None) if unit_s is None else channel
    if filled := _fill_repeats(channel, intervals, ticks, unit_s):
        added = counted(len(filled.readings) - len(channel.readings), "repeat")
        tell(f"it was written only on change, so {added} were put back")
        return filled
    usual = float(np.median(ticks))
    gaps = is_gap(intervals, usual)
    long_gaps = intervals[intervals > 10 * usual]
    if len(long_gaps):
        longest = duration(long_gaps.max())
        tell(f"left {counted(len(long_gaps), 'gap')} out of the rate, the longest {longest}")
    steady = (intervals >= 0) & ~gaps
    rate_hz = float(steady.sum() / intervals.sum(where=steady))
    return replace(channel, rate_hz=rate_hz, _gaps=skipped_readings(intervals, gaps, rate_hz))


def _fill_repeats(
    channel: Channel, intervals: Floats, ticks: Floats, unit_s: float
) -> Channel | None:
    """If a log leaves out readings equal to the last, return it as the sensor gave it."""
    moves = np.abs(np.diff(np.clip(channel.readings[:_SAMPLE], -1e300, 1e300)))
    moves = moves[np.isfinite(moves)]
    if len(moves) < 20 or not moves.all():
        return None
    # Where moves of one code are common, a full log would hold some moves of none.
    if np.count_nonzero(moves < 1.5 * moves.min()) < 10:
        return None
    shortest = np.quantile(ticks, 0.05)
    period = float(np.median(ticks[ticks < 1.5 * shortest]))
    periods = ticks / period
    if np.mean(periods > 1.5) < 0.01 or np.mean(np.abs(periods - np.round(periods)) < 0.25) < 0.8:
        return None
    repeats = np.append(np.round(np.nan_to_num(intervals / period)), 1)
    outages = repeats > 20 * np.quantile(periods, 0.95)
    repeats[(repeats < 1) | outages] = 1
    if repeats.sum() > _MOST_FILLED:
        return None
    rows = np.arange(len(repeats)).repeat(repeats.astype(np.int64))
    filled = _taking(channel, rows)
    assert filled._times is not None
    since = np.arange(len(rows)) - rows.searchsorted(rows)
    times = filled._times + since * (period / unit_s)
    skipped = skipped_readings(intervals, outages[:-1], 1 / period)
    gaps = {int(rows.searchsorted(row)): count for row, count in skipped.items()}
    return replace(filled, rate_hz=1 / period, _times=times, _rows=rows + 1, _gaps=gaps)
