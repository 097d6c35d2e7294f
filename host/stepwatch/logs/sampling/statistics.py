"""Notice a log that keeps only hourly means, or the like, of its older readings."""

from dataclasses import replace

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.logs.columns import Column
from stepwatch.logs.context import Context
from stepwatch.text import counted

_PERIODS_S = {86400: "daily", 3600: "hourly", 1800: "half-hourly", 900: "15-minute"}
_PERIODS_S |= {600: "10-minute", 300: "5-minute"}
_ON_THE_CLOCK_S = 300  # every zone's hours start at a multiple of this
_LEAST_ROWS = 12  # of each part
_LEAST_WATCHED = 50  # rows, since fewer could not be calibrated on
_MOST_ALIKE = 0.1  # of the later waits may be as the earlier ones were


def with_statistics_apart(sensor: Column, clock: Column | None, context: Context) -> list[Column]:
    """Return the sensor's newest rows, and then each older stretch that has a slower pace."""
    if not clock or clock.time_kind not in ("utc", "local") or sensor.left_out:
        return [sensor]
    times = clock.values[sensor.rows]
    if np.fmin.reduce(times) % _ON_THE_CLOCK_S or not (found := _older_part(times)):
        return [sensor]
    period_s, last = found
    rows, is_old = np.arange(len(clock.values))[sensor.rows], times <= last
    name, count = f"{sensor.name} ({_PERIODS_S[period_s]})", int(is_old.sum())
    older = replace(sensor, name=name, values=sensor.values[is_old], rows=rows[is_old])
    older.number, older.former_name, older.is_statistic = None, None, True
    older.left_out = "too few" if count < _LEAST_WATCHED else ""
    context.tell(
        f"{sensor.name}: its first {counted(count, 'row')} are {_PERIODS_S[period_s]} and the rest "
        f"are not, so they are kept apart as {name!r}"
    )
    newer = replace(sensor, values=sensor.values[~is_old], rows=rows[~is_old])
    return [*with_statistics_apart(newer, clock, context), older]


def _older_part(times: Floats) -> tuple[int, float] | None:
    """Return the period of the first rows and the last one's time, if the rest never keep it."""
    waits = np.diff(times := np.unique(times[np.isfinite(times)]))
    if len(waits) < 2 * _LEAST_ROWS or (period := waits[:_LEAST_ROWS].min()) not in _PERIODS_S:
        return None
    is_whole = (waits % period == 0) | ((period > 3600) & (abs(waits - period) == 3600))
    count = int(is_whole.argmin())
    later = waits[count:] / period
    if min(count, len(later)) < _LEAST_ROWS or np.mean(waits[:count] == period) < 1 / 2:
        return None
    is_other = np.mean(later == 1) < _MOST_ALIKE and np.quantile(later, 0.25) <= 1 / 2
    # The row before the first short wait is the newer part's own, if it keeps that part's pace.
    count -= bool(np.isclose(later[0], np.median(later)))
    return (int(period), float(times[count])) if is_other else None
