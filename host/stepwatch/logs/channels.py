"""From a table's columns to the channels that were asked for."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stepwatch.arrays import Floats, Ints, is_code
from stepwatch.channel import Channel
from stepwatch.errors import StepwatchError
from stepwatch.logs.columns import VALUE_NAMES, Column
from stepwatch.logs.context import Context, check_width, quoted
from stepwatch.logs.roles import Roles, assign_roles, is_time_name
from stepwatch.logs.timeline import timed
from stepwatch.text import amount, counted
from stepwatch.units import duration


@dataclass(frozen=True, eq=False)
class _Series:
    name: str
    number: int | None
    column: Column
    rows: Ints | slice


def build_channels(
    columns: list[Column], wanted: list[str], missing: Sequence[float], context: Context
) -> list[Channel]:
    roles = assign_roles(columns)
    found = list(_series(roles))
    if not found and not wanted:
        raise StepwatchError(
            "it has no column of readings, only times, counters or text: if one is a sensor, "
            "give its full name with --column"
        )
    chosen = list(dict.fromkeys(_choose(name, found, columns, roles) for name in wanted)) or found
    used = [series.column for series in found] + roles.keys
    others = [c.name for c in columns if c not in used and c.kind == "number" and c.number]
    if others and not wanted:
        context.tell(f"taken for times or counters, not sensors: {', '.join(others)}")
    text = [c.name for c in columns if c not in used and c.kind == "text" and len(c.labels) > 2]
    if text and not wanted:
        context.tell(f"left out as text: {', '.join(text)}")
    if roles.time and roles.unit_guessed and roles.unit_s:
        unit = duration(roles.unit_s).removeprefix("1 ")
        context.tell(
            f"{roles.time.name} was taken to count {unit}s; --rate gives the rate outright"
        )
    return [_channel(series, roles, missing, context) for series in chosen]


def _series(roles: Roles) -> Iterator[_Series]:
    """Yield each sensor column, or in a long table each sensor's rows of it."""
    varying = [key for key in roles.keys if np.ptp(np.nan_to_num(key.values, nan=-1))]
    groups: list[tuple[str, Ints | slice]] = [("", slice(None))]
    if varying:
        codes = np.nan_to_num(np.stack([key.values for key in varying], axis=1), nan=-1)
        _, firsts, group = np.unique(codes, axis=0, return_index=True, return_inverse=True)
        check_width(len(firsts))
        groups = [
            (_label(varying, firsts[at]), np.flatnonzero(group == at)) for at in firsts.argsort()
        ]
    number = 0
    for label, rows in groups:
        for column in roles.sensors:
            own = (
                rows
                if column.absent is None
                else np.arange(len(column.values))[rows][~column.absent[rows]]
            )
            if not np.isfinite(column.values[own]).any():
                continue
            number += 1
            name = column.name
            if (
                len(roles.sensors) == 1
                and roles.keys
                and (VALUE_NAMES.fullmatch(name) or not column.named)
            ):
                name = label or _label(roles.keys[:1], 0) or name
            elif label:
                name = f"{label}.{name}"
            yield _Series(name, number if varying else column.number, column, own)


def _label(keys: list[Column], row: int) -> str:
    def text(key: Column) -> str:
        code = key.values[row]
        if np.isnan(code):
            return ""
        return key.labels[int(code)].strip() if key.labels else f"{key.name} {code:g}"

    return ".".join(filter(None, map(text, keys)))


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _choose(wanted: str, found: list[_Series], columns: list[Column], roles: Roles) -> _Series:
    key = _folded(wanted)
    # A column's full name overrules a guess that it is a counter.
    counters = [
        _Series(c.name, None, c, slice(None))
        for c in columns
        if c.kind == "number" and c.named and c not in roles.sensors + roles.keys
    ]
    for matches in (
        [series for series in found if series.name == wanted],
        [series for series in found if _folded(series.name) == key],
        [series for series in found if str(series.number) == wanted],
        [series for series in found if key and _folded(series.name).startswith(key)],
        [
            series
            for series in counters
            if _folded(series.name) == key and not is_time_name(series.name)
        ],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            names = ", ".join(series.name for series in matches)
            raise StepwatchError(f"--column {wanted} fits several: choose from {names}")
    listed = ", ".join(f"{series.number} ({series.name})" for series in found[:30])
    is_other = any(key in (_folded(column.name), str(column.number)) for column in columns)
    cause = "is a time, a counter or text, not a sensor" if is_other else "is not there"
    raise StepwatchError(f"--column {wanted} {cause}: choose from {listed or 'another log'}")


def _channel(series: _Series, roles: Roles, missing: Sequence[float], context: Context) -> Channel:
    def tell(words: str) -> None:
        context.tell(f"{series.name}: {words}")

    column = series.column
    readings = column.values[series.rows]
    rows = len(readings)
    if column.unreadable is not None and (count := int(column.unreadable[series.rows].sum())):
        words = f"{counted(count, 'cell')} cannot be read, such as {quoted(column.example)}"
        if count > 3 + rows / 20 and any(map(str.isdigit, column.example)):
            raise StepwatchError(f"in {series.name}, {words}: write all its numbers the same way")
        tell(f"warning: {words}; they count as missing")
    readings[is_code(readings, missing) | np.isinf(readings)] = np.nan
    channel = Channel(series.name, readings)
    if roles.time and roles.time is not column:
        times = _carried(roles.time)[series.rows]
        channel = timed(
            Channel(series.name, readings, None, times, roles.time.time_kind), roles.unit_s, tell
        )
    gone = int(np.isnan(readings).sum())
    rate = f"{amount(channel.rate_hz)} Hz" if channel.rate_hz else "rate unknown"
    tell(f"{counted(rows, 'row')}{f', {gone:,} missing' if gone else ''}, {rate}")
    return channel


def _carried(time: Column) -> Floats:
    """Where only some lines give the time, it holds for the lines after them."""
    if time.absent is None:
        return time.values
    return time.values[np.maximum.accumulate(np.where(time.absent, 0, np.arange(len(time.values))))]
