"""From a table's columns to the channels that were asked for. Every other column gets a note."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stepwatch.arrays import is_code
from stepwatch.channel import Channel
from stepwatch.errors import StepwatchError
from stepwatch.logs.clocks import choose_clock
from stepwatch.logs.columns import Column
from stepwatch.logs.context import Context, check_size, folded, listed, quoted
from stepwatch.logs.devices import (
    each_device,
    find_keys,
    find_lengths,
    find_parts,
    find_tags,
    is_series_number,
    is_varying,
)
from stepwatch.logs.numbers import UNREADABLE
from stepwatch.logs.sampling import timed
from stepwatch.logs.sampling.statistics import with_statistics_apart
from stepwatch.logs.switches import is_switch_text, read_switches, settle_switch
from stepwatch.text import amount, counted, levels

_MIXED = "not in one unit, or in need of --decimal"
_MOST_TOLD = 16  # sensors, that get notes of their own
_LEAST_ID = 1e7
_ECHO_ROWS = 200
_ECHOES = 0.9  # of the rows in which two columns differ
_LEAST_ECHOES = 5  # different readings


def build_channels(columns: list[Column], wanted: list[str], context: Context) -> list[Channel]:
    forced = named = [c for c in columns for w in wanted if c.is_called(w) and not w.isdecimal()]
    keys = find_keys([c for c in columns if not (c.left_out or c in named or is_switch_text(c))])
    if not any(map(is_varying, keys)):  # or else a number counts sensors, not columns
        forced = [c for c in columns if any(map(c.is_called, wanted))]
    keys = [key for key in keys if key not in forced]
    clock = choose_clock([column for column in columns if column not in keys], forced, context)
    parts = find_parts([c for c in columns if c not in forced], keys, clock)
    if parts := parts or find_lengths(columns):
        keys, forced = keys + parts, named
    if clock and (tags := find_tags([c for c in columns if c not in named], keys, clock)):
        keys, forced = keys + tags, named
    for column in forced:
        column.read_as_numbers(context)
    if keys:
        context.tell(f"sensors are told apart by: {listed(key.name for key in keys)}")
    others = [c for c in columns if c not in keys and not is_series_number(c, columns)]
    read_switches(others, context)
    found = each_device([c for c in others if c.kind == "number" and not c.left_out], keys)
    for sensor in found:
        settle_switch(sensor)
        bad, count = np.count_nonzero(sensor.values == UNREADABLE), len(sensor.values)
        if bad > min(3 + count / 20, count / 4) and re.search(r"\d", sensor.example):
            sensor.left_out = sensor.left_out or _MIXED
    if any(map(is_varying, keys)):  # switches come last, so that they move no sensor's number
        counted_ones = sorted((s for s in found if s.number), key=lambda sensor: sensor.is_on_off)
        for number, sensor in enumerate(counted_ones, 1):
            sensor.number = number
    _leave_out_echoes(found)
    found = [part for sensor in found for part in with_statistics_apart(sensor, clock, context)]
    chosen = list(dict.fromkeys(s for name in wanted for s in _choose(name, found, columns)))
    if not wanted:
        _tell_left_out(others + found, clock.name.split(" + ") if clock else [], context)
    if not (chosen := chosen or [sensor for sensor in found if not sensor.left_out]):
        blamed = sorted(found, key=lambda sensor: sensor.left_out != _MIXED)[:1]
        causes = "".join(f", since {sensor.name} is {sensor.left_out}" for sensor in blamed)
        raise StepwatchError(f"it has no column of readings{causes}: choose one with --column")
    check_size(len(chosen))
    for sensor in chosen:
        sensor.values[is_code(sensor.values, context.missing)] = np.nan
    channels = [_channel(sensor, clock, context.tell) for sensor in chosen[:_MOST_TOLD]]
    if more := chosen[_MOST_TOLD:]:
        untold: list[str] = []
        channels += [_channel(sensor, clock, untold.append) for sensor in more]
        context.tell(f"--column gives the notes on the rest: {listed(s.name for s in more)}")
        if warnings := [note for note in untold if "warning: " in note]:
            context.tell(f"{warnings[0]} (the first of {counted(len(warnings), 'warning')})")
    return channels


def _leave_out_echoes(sensors: list[Column]) -> None:
    """Mark a meter's number, and a column that gives the old reading beside each new one."""
    for sensor in sensors if len(sensors) > 1 else ():
        first = sensor.values[0]
        if _LEAST_ID <= first < np.inf and not first % 1 and (sensor.values == first).all():
            sensor.left_out = sensor.left_out or "an id"
    for pair in pairwise(sensors):
        for old, new in pair, pair[::-1]:
            if len(old.values) == len(new.values) and not (old.left_out or new.left_out):
                olds, news = old.values[:_ECHO_ROWS], new.values[:_ECHO_ROWS]
                is_echo = (olds[1:] == news[:-1])[(olds != news)[1:]]
                # A switch and its opposite would each echo the other.
                if is_echo.sum() > _ECHOES * len(is_echo) and len(set(news)) >= _LEAST_ECHOES:
                    old.left_out = "the reading before"


def _choose(wanted: str, found: list[Column], columns: list[Column]) -> list[Column]:
    key = folded(wanted)
    group = [s for s in found if key in map(folded, s.groups) and s.left_out in ("", _MIXED)]
    for matches in (
        [sensor for sensor in found if sensor.name == wanted],
        [
            sensor
            for sensor in found
            if key in (folded(sensor.name), folded(sensor.former_name or sensor.name))
        ],
        [sensor for sensor in found if str(sensor.number) == wanted],
        group,
        [s for s in found if key and s.number and folded(s.name).startswith(key)],
    ):
        if len(matches) == 1 or (matches and matches is group):
            return matches
        if matches:
            names = listed(sensor.name for sensor in matches)
            raise StepwatchError(f"--column {wanted} fits several: choose from {names}")
    cause = "is not a sensor" if any(c.is_called(wanted) for c in columns) else "is not there"
    names = listed(f"{sensor.number} ({sensor.name})" for sensor in found if sensor.number)
    raise StepwatchError(f"--column {wanted} {cause}: choose from {names or 'another log'}")


def _tell_left_out(columns: list[Column], time_names: list[str], context: Context) -> None:
    names: dict[str, list[str]] = {}
    for column in [column for column in columns if column.name not in time_names]:
        example = next((x for x in [*column.labels, column.example] if re.search(r"\d", x)), "")
        is_wordy = column.labels and (example or len(column.labels) > 2)
        why = "times" if column.kind == "time" else "text" if is_wordy else ""
        is_empty = not (len(column.known) or column.example)
        if why := column.left_out or why or "empty" * is_empty:
            names.setdefault(why, []).append(column.name + (example and f" ({quoted(example)})"))
    for why, some in names.items():
        context.tell(f"{'warning: ' if why == _MIXED else ''}left out as {why}: {listed(some)}")


def _channel(sensor: Column, clock: Column | None, note: Callable[[str], None]) -> Channel:
    def tell(words: str) -> None:
        note(f"{sensor.name}: {words}")

    readings, example = sensor.values, quoted(sensor.example)
    if bad := int((readings == UNREADABLE).sum()):
        tell(f"warning: {counted(bad, 'unreadable cell')}, such as {example}, taken as missing")
    readings[np.isinf(readings)] = np.nan
    channel = timed(sensor, clock, tell) if clock else Channel(sensor.name, readings)
    channel = replace(channel, _former_name=sensor.former_name, _is_statistic=sensor.is_statistic)
    channel = replace(channel, _is_on_off=sensor.is_on_off)
    gone = f", {count:,} missing" if (count := np.isnan(readings).sum()) else ""
    rate = f"{amount(channel.rate_hz)} Hz" if channel.rate_hz else "rate unknown"
    low, high = levels(np.fmin.reduce(readings), np.fmax.reduce(readings))
    extent = "on (1) or off (0)" if sensor.is_on_off else f"from {low} to {high}"
    tell(f"{counted(len(readings), 'row')}{gone}, {rate}, {extent}")
    return channel
