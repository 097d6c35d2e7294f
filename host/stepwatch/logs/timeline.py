"""Put a sensor's rows in order of time, give it one reading for each sample, and find its rate."""

from collections.abc import Callable

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.channel import Channel, is_gap, skipped_readings
from stepwatch.logs.columns import SAMPLE_ROWS, Column
from stepwatch.text import counted
from stepwatch.units import DAY_S, duration

_MOST_FILLED = 5_000_000
_BURST_S = 3  # a radio's copies of a message come within this of each other
_LEAST_HELD = 10  # readings of a state, so that it is not taken for a spike


def timed(sensor: Column, clock: Column, tell: Callable[[str], None]) -> Channel:
    readings, times, kind = sensor.values, clock.values[sensor.rows], clock.time_kind

    def waits() -> Floats:
        seconds = np.diff(times) * clock.unit_s
        return (seconds + DAY_S / 2) % DAY_S - DAY_S / 2 if kind == "clock" else seconds  # midnight

    if unset := int(np.isnan(times).sum()):
        tell(f"warning: no time can be read in {counted(unset, 'row')}; their readings are kept")
    forwards, backwards = int((waits() > 0).sum()), int((waits() < 0).sum())
    if backwards > 9 * forwards:
        tell("it is newest first, so rows are counted from its end")
        readings, times = readings[::-1], times[::-1]
    elif kind in ("utc", "local") and backwards > 2 + forwards / 100 and not unset:
        tell("it is out of order, so rows were sorted by time and are counted so")
        readings, times = readings[times.argsort(kind="stable")], np.sort(times)
    elif backwards:
        tell(f"its time starts again or goes back {counted(backwards, 'time')}; rows stay in order")
    if (rows := _first_copies(readings, waits())) is not None:
        tell(f"it sends each message several times, so {counted(len(rows), 'reading')} remain")
        readings, times, rows = readings[rows], times[rows], rows + 1
    sample = (intervals := waits())[:: 1 + len(times) // SAMPLE_ROWS]
    if not len(ticks := sample[sample > 0]):
        return Channel(sensor.name, readings, None, times, kind, rows)
    period, repeats = _repeats(readings, intervals, ticks)
    if repeats is None:
        usual = float(np.median(ticks))
        period = intervals.mean(where=(intervals >= 0) & ~is_gap(intervals, usual))
    else:
        tell(f"it was written only on change, so {repeats.sum() - len(times):,} repeats went back")
        at, usual = np.arange(len(repeats)).repeat(repeats), period
        readings, rows = readings[at], at + 1 if rows is None else rows[at]
        times = times[at] + (np.arange(len(at)) - at.searchsorted(at)) * period / clock.unit_s
        intervals = waits()
    if len(long := intervals[intervals > 10 * usual]):
        tell(f"its times have {counted(len(long), 'gap')}, the longest {duration(long.max())}")
    gaps = skipped_readings(intervals, is_gap(intervals, usual), rate_hz := float(1 / period))
    return Channel(sensor.name, readings, rate_hz, times, kind, rows, gaps)


def _first_copies(readings: Floats, intervals: Floats) -> Ints | None:
    """If readings change between bursts of rows and hardly within them, return the rows to keep."""
    close, changes = intervals <= _BURST_S, readings[1:] != readings[:-1]
    apart = intervals > 2 * _BURST_S
    is_bursty = 20 * apart.sum() >= close.sum() > len(intervals) / 20 and apart.sum() >= 10
    are_copies = 4 * (close & changes).sum() <= min((apart & changes).sum(), close.sum())
    return np.flatnonzero(np.append(True, changes | ~close)) if is_bursty and are_copies else None


def _repeats(readings: Floats, intervals: Floats, ticks: Floats) -> tuple[float, Ints | None]:
    """If a log leaves out readings equal to the last, return its period and how long each held."""
    period = float(np.median(ticks[ticks < 1.5 * np.quantile(ticks, 0.05)]))
    values, waits = readings[: SAMPLE_ROWS + 1].clip(-1e99, 1e99), intervals[:SAMPLE_ROWS] / period
    moves, known = abs(np.diff(values)), values[np.isfinite(values)]
    if (moves > 0).sum() < 3 or np.mean((moves == 0) & (waits < 3)) > 0.01:
        return period, None
    # A plug falls silent at next to nothing. An outage comes at any reading.
    is_idle = (values[:-1] < 0.2 * known.max()) & (known.min() > -0.05 * known.max())
    idling = waits[(waits > 3) & is_idle]
    rests = 4 * idling.sum() > waits[waits > 3].sum() and 10 * len(idling) > is_idle.sum()
    # Where moves of one code are common, a full log would hold some moves of none.
    is_coarse = np.count_nonzero(moves < 1.5 * np.nanmin(moves)) >= 10
    on_grid = np.mean(abs(waits - np.round(waits)) < 0.25) >= 0.8 and np.mean(waits > 1.5) >= 0.01
    if not (rests or (is_coarse and on_grid)):
        return period, None
    if rests and (~is_idle).sum() < 4 * np.diff(is_idle).sum():  # a run has few rows
        period /= _LEAST_HELD
    period = max(period, float(np.nansum(abs(intervals))) / _MOST_FILLED * rests)
    repeats = np.append(np.round(np.nan_to_num(intervals / period)), _LEAST_HELD if rests else 1)
    repeats[(repeats < 1) | (repeats > (np.inf if rests else 20 * np.nanquantile(waits, 0.95)))] = 1
    return period, repeats.astype(np.int64) if repeats.sum() < 4 * _MOST_FILLED else None
