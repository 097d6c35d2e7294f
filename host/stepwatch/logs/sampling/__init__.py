"""Put a sensor's rows in order of time, give it one reading for each sample, and find its rate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stepwatch.channel import Channel, is_gap, skipped_readings
from stepwatch.logs.columns import SAMPLE_ROWS, Column
from stepwatch.logs.sampling.extra_rows import first_copies, measured_rows
from stepwatch.logs.sampling.held_rows import left_out_repeats
from stepwatch.logs.sampling.on_delta import left_out_rests
from stepwatch.logs.sampling.order import in_order
from stepwatch.logs.sampling.switch_rows import left_out_states
from stepwatch.text import counted
from stepwatch.units import duration


def timed(sensor: Column, clock: Column, tell: Callable[[str], None]) -> Channel:
    readings, times, kind = sensor.values, clock.values[sensor.rows], clock.time_kind
    if unset := int(np.isnan(times).sum()):
        tell(f"warning: no time can be read in {counted(unset, 'row')}; their readings are kept")
    readings, times = in_order(readings, times, clock, tell)
    if (rows := first_copies(readings, clock.waits(times))) is not None:
        tell(f"it sends each message several times, so {counted(len(rows), 'reading')} remain")
        readings, times, rows = readings[rows], times[rows], rows + 1
    elif (rows := measured_rows(readings)) is not None:
        tell(f"straight lines were filled in between readings, so {len(rows):,} of them remain")
        readings, times, rows = readings[rows], times[rows], rows + 1
    sample = (intervals := clock.waits(times))[:: 1 + len(times) // SAMPLE_ROWS]
    ticks, is_load, held, on_delta = sample[sample > 0], False, None, None
    if sensor.is_on_off:
        last_s = clock.waits(np.array([times[-1], np.fmax.reduce(clock.values)]))[0]
        on_delta = left_out_states(readings, intervals, last_s if kind != "clock" else 0)
    elif len(ticks):
        held = left_out_repeats(readings, intervals, ticks)
        on_delta = None if held else left_out_rests(readings, intervals)
    if not (held := held or on_delta):
        if not len(ticks):
            return Channel(sensor.name, readings, None, times, kind, rows)
        usual = float(np.median(ticks))
        period = intervals.mean(where=(intervals >= 0) & ~is_gap(intervals, usual))
    else:
        period, repeats, is_load = held
        tell(f"it was written only on change, so {repeats.sum() - len(times):,} repeats went back")
        at, usual = np.arange(len(repeats)).repeat(repeats), period
        readings, rows = readings[at], at + 1 if rows is None else rows[at]
        times = times[at] + (np.arange(len(at)) - at.searchsorted(at)) * period / clock.unit_s
        intervals = clock.waits(times)
    if len(long := intervals[intervals > 10 * usual]):
        tell(f"its times have {counted(len(long), 'gap')}, the longest {duration(long.max())}")
    gaps = skipped_readings(intervals, is_gap(intervals, usual), rate_hz := float(1 / period))
    channel = Channel(sensor.name, readings, rate_hz, times, kind, rows, gaps, is_load)
    return replace(channel, _has_any_rate=bool(on_delta))
