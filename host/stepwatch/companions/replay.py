"""Replay comparisons through the firmware's own classes, since they run on blocks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.channel import Channel
from stepwatch.companions.grid import Grid
from stepwatch.detectors.recipe import Recipe
from stepwatch.finding import Finding, finding_at
from ustepwatch import Calibrated
from ustepwatch.companions.comparison import Comparison, take_blocks
from ustepwatch.stages.change import is_move

Pairs = Sequence[tuple[Channel, Mapping[str, Any]]]  # channels, each with its `against`


@dataclass(frozen=True)
class Replay:
    findings: list[Finding]
    expected: dict[Channel, Floats]  # for each reading of each channel that is compared
    repeats: list[Finding]  # plain alarms that a comparison had told already


def replay(pairs: Pairs, plain: Sequence[Finding] = ()) -> Replay:
    """Add the comparisons' events to the `plain` ones, less those that a comparison has told."""
    if not pairs:
        return Replay(list(plain), {}, [])
    grid, block = Grid([channel for channel, _ in pairs]), pairs[0][1]["block"]
    channels = {channel.name: channel for channel, _ in pairs}
    means = [grid.means(_without_faults(one, plain), against) for one, against in pairs]
    clock = grid.of_blocks("", means[0], block)
    every = {one.name: _built(against, clock) for one, against in pairs}
    for comparison in every.values():
        comparison.meet(every)
    blocks = {name: grid.blocks_of(name, block) for name in channels}
    due = defaultdict(list)
    for found in plain:
        if found.channel in every and (is_move(found.kind or "") or found.kind == "stay"):
            due[blocks[found.channel][_index(channels[found.channel], found.row)]].append(found)

    findings, repeats, paused = [], [], set[str]()
    watched = {name: one for name, one in every.items() if one.names}
    traces = np.full((len(watched), len(means[0]) + 1), np.nan)
    for at, row in enumerate(np.transpose(means).tolist()):
        for found in due.get(at, ()):
            name = found.channel
            lag = at + 1 - blocks[name][_index(channels[name], found.change_row or found.row)]
            repeats += [] if every[name].blame.hears_plain(lag, found.shift or 0) else [found]
        alarms = dict(zip(every, take_blocks(list(every.values()), row), strict=True))
        for (name, one), trace in zip(watched.items(), traces, strict=True):
            trace[at] = one.expectation.expected
            if one.is_paused != (name in paused):
                paused ^= {name}
                event = "paused" if one.is_paused else "resumed"
                findings.append(_finding(event, channels[name], one, grid, (at + 1) * block - 1))
            if alarms[name]:
                found = _finding("alarm", channels[name], one, grid, (at + 1) * block - 1)
                change = channels[name].row_of(grid.index_at(name, (at + 1 - one.lag) * block))
                found = replace(found, shift=one.shift, before=one.before, after=one.after)
                findings.append(replace(found, change_row=change, kind="against"))
    findings = [found for found in plain if found not in repeats] + findings
    expected = {
        channels[name]: trace[blocks[name].clip(0, len(means[0]))]
        for name, trace in zip(watched, traces, strict=True)
    }
    return Replay(sorted(findings, key=lambda finding: finding.row), expected, repeats)


def _built(against: Mapping[str, Any], clock: Channel) -> Comparison:
    settings = against["settings"]
    settings = settings and Recipe.for_settings(settings).told_the_time(clock).options
    return Comparison(dict(against), settings and Calibrated(**settings))


def _index(channel: Channel, row: int) -> int:
    return min(channel.readings_in(row - 1), len(channel.readings) - 1)


def _without_faults(channel: Channel, plain: Sequence[Finding]) -> Channel:
    readings = channel.readings.copy()
    for found in plain:
        if found.channel == channel.name and found.event in ("fault", "recovered"):
            at = _index(channel, found.row)
            readings[at:] = np.nan if found.fault else channel.readings[at:]
    return replace(channel, readings=readings)


def _finding(
    event: str, channel: Channel, comparison: Comparison, grid: Grid, tick: int
) -> Finding:
    at, names = grid.index_at(channel.name, tick), ", ".join(comparison.names)
    return finding_at(channel, at, event, channels=names)
