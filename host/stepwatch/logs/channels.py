"""From a table's columns to the channels that were asked for. Every other column gets a note."""

import re
from dataclasses import replace

import numpy as np

from stepwatch.arrays import is_code
from stepwatch.channel import Channel
from stepwatch.errors import StepwatchError
from stepwatch.logs.clocks import choose_clock
from stepwatch.logs.columns import Column
from stepwatch.logs.context import Context, check_size, folded, listed, quoted
from stepwatch.logs.devices import each_device, find_keys, find_tags, is_series_number, is_varying
from stepwatch.logs.numbers import UNREADABLE
from stepwatch.logs.sampling import timed
from stepwatch.text import amount, counted, levels

_MIXED = "not in one unit, or in need of --decimal"


def build_channels(columns: list[Column], wanted: list[str], context: Context) -> list[Channel]:
    forced = named = [c for c in columns for w in wanted if c.is_called(w) and not w.isdecimal()]
    keys = find_keys([c for c in columns if not c.left_out and c not in named])
    if not any(map(is_varying, keys)):  # or else a number counts sensors, not columns
        forced = [c for c in columns if any(map(c.is_called, wanted))]
    keys = [key for key in keys if key not in forced]
    clock = choose_clock([column for column in columns if column not in keys], forced, context)
    if clock and (tags := find_tags([c for c in columns if c not in named], keys, clock)):
        keys, forced = keys + tags, named
    for column in forced:
        column.read_as_numbers(context)
    if keys:
        context.tell(f"sensors are told apart by: {listed(key.name for key in keys)}")
    others = [c for c in columns if c not in keys and not is_series_number(c, columns)]
    found = each_device([c for c in others if c.kind == "number" and not c.left_out], keys)
    for sensor in found:
        bad, count = np.count_nonzero(sensor.values == UNREADABLE), len(sensor.values)
        if bad > min(3 + count / 20, count / 4) and re.search(r"\d", sensor.example):
            sensor.left_out = sensor.left_out or _MIXED
    chosen = list(dict.fromkeys(s for name in wanted for s in _choose(name, found, columns)))
    if not wanted:
        _tell_left_out(others + found, clock.name.split(" + ") if clock else [], context)
    if not (chosen := chosen or [sensor for sensor in found if not sensor.left_out]):
        causes = "".join(f", since {sensor.name} is {sensor.left_out}" for sensor in found[:1])
        raise StepwatchError(f"it has no column of readings{causes}: choose one with --column")
    check_size(len(chosen))
    return [_channel(sensor, clock, context) for sensor in chosen]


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
        if why := column.left_out or why or ("" if len(column.known) else "empty"):
            names.setdefault(why, []).append(column.name + (example and f" ({quoted(example)})"))
    for why, some in names.items():
        context.tell(f"{'warning: ' if why == _MIXED else ''}left out as {why}: {listed(some)}")


def _channel(sensor: Column, clock: Column | None, context: Context) -> Channel:
    def tell(words: str) -> None:
        context.tell(f"{sensor.name}: {words}")

    readings, example = sensor.values, quoted(sensor.example)
    if bad := int((readings == UNREADABLE).sum()):
        tell(f"warning: {counted(bad, 'unreadable cell')}, such as {example}, taken as missing")
    readings[is_code(readings, context.missing) | np.isinf(readings)] = np.nan
    channel = timed(sensor, clock, tell) if clock else Channel(sensor.name, readings)
    channel = replace(channel, _former_name=sensor.former_name)
    gone = f", {count:,} missing" if (count := np.isnan(readings).sum()) else ""
    rate = f"{amount(channel.rate_hz)} Hz" if channel.rate_hz else "rate unknown"
    low, high = levels(np.fmin.reduce(readings), np.fmax.reduce(readings))
    tell(f"{counted(len(readings), 'row')}{gone}, {rate}, from {low} to {high}")
    return channel
