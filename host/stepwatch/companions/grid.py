"""Bring channels that may have been read at other moments into the blocks that a board compares."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stepwatch.arrays import LARGEST_MEASURED, Floats, Ints, is_code
from stepwatch.channel import Channel

_NEAR = 0.2  # ticks, within which two readings are of one moment
_BLURRED = 4  # readings to a block, from which the nearest will do
_MOSTLY = 0.75
_HELD = 3  # times its usual wait, for which a reading that is not in step still holds
_MOST_BEYOND = 2_000_000  # ticks by which another channel may outlast the first


class Grid:
    """Its ticks are the first channel's readings, those in its gaps included."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._first = first = channels[0]
        self._ticks = {one.name: _ticks(one, first) for one in channels}
        self.length = 1 + int(max(ticks[-1] for ticks in self._ticks.values()) + 0.5)
        self.rate_hz = first.rate_hz

    def is_in_step(self, channel: Channel) -> bool:
        ticks = self._ticks[channel.name][np.isfinite(channel.readings)]
        met = np.unique(ticks[abs(ticks - ticks.round()) <= _NEAR].round())
        return len(met) > 1 and bool(np.quantile(np.diff(met), _MOSTLY) == 1)

    def means(self, channel: Channel, against: Mapping[str, Any]) -> Floats:
        """Return each block's mean, as the firmware's CleanMean makes it."""
        block, values = against["block"], self._on_ticks(channel, against)
        places = np.flatnonzero(np.isfinite(values))
        jumps = 1 + np.flatnonzero(abs(np.diff(values[places])) > against["jump"])
        for later in range(min(against["spike_readings"], len(places))):
            values[places[jumps[jumps + later < len(places)] + later]] = np.nan
        return block_means(values, block, block / 2)

    def of_blocks(self, name: str, values: Floats, block: int) -> Channel:
        first, rate_hz = self._first, self.rate_hz and self.rate_hz / block
        if first._times is None or not rate_hz:
            return Channel(name, values, rate_hz)
        known = int(np.isfinite(first._times).argmax())
        ends = block * np.arange(1, len(values) + 1) - 1 - self._ticks[first.name][known]
        times = first._times[known] + ends / (rate_hz * block)
        return Channel(name, values, rate_hz, times, first._time_kind)

    def index_at(self, name: str, tick: float) -> int:
        """Return that of a channel's first reading from this tick on, or of its last."""
        ticks = self._ticks[name]
        return min(int(ticks.searchsorted(tick - _NEAR)), len(ticks) - 1)

    def blocks_of(self, name: str, block: int) -> Ints:
        """Return the block that each of a channel's readings lies in."""
        return (self._ticks[name] + 0.5).clip(0).astype(np.int64) // block

    def _on_ticks(self, channel: Channel, against: Mapping[str, Any]) -> Floats:
        is_known = abs(channel.readings) < LARGEST_MEASURED
        is_known &= ~is_code(channel.readings, against["missing"])
        ticks, values = self._ticks[channel.name][is_known], channel.readings[is_known]
        if len(ticks) < 2:
            return np.full(self.length, np.nan)
        every = np.arange(self.length)
        near = _NEAR if against["block"] < _BLURRED else 0.5
        last = (ticks.searchsorted(every + near, side="right") - 1).clip(0)
        age = abs(every - ticks[last])
        if against["is_in_step"]:
            return np.where(age <= near, np.interp(every, ticks, values), np.nan)
        return np.where(age <= _HELD * max(np.median(np.diff(ticks)), 1), values[last], np.nan)


def block_means(values: Floats, block: int, least: float) -> Floats:
    """Return NaN for a block with under `least` readings. Equal readings give just that mean."""
    blocks = values[: len(values) // block * block].reshape(-1, block, *values.shape[1:])
    origins, counts = np.fmin.reduce(blocks, axis=1), np.isfinite(blocks).sum(axis=1)
    sums = np.nansum(blocks - origins[:, None], axis=1)
    return np.where(counts >= least, origins + sums / np.maximum(counts, 1), np.nan)


def _ticks(channel: Channel, first: Channel) -> Floats:
    clocks = first.clocks().astype(float)
    if channel._times is None or first._times is None:
        return np.interp(
            np.linspace(0, len(clocks) - 1, len(channel.readings)).round(9),
            np.arange(len(clocks)),
            clocks,
        )
    if np.array_equal(channel._times, first._times, equal_nan=True):
        return clocks
    times, known = _rising(channel._times), _rising(first._times)
    beyond = times - times.clip(known[0], known[-1])
    beyond *= clocks[-1] / (known[-1] - known[0] or 1)
    return np.interp(times, known, clocks) + beyond.clip(-_MOST_BEYOND, _MOST_BEYOND)


def _rising(times: Floats) -> Floats:
    """A time that is unknown, or goes back, counts as the last one."""
    times = np.fmax.accumulate(times)
    return np.nan_to_num(times, nan=np.nan_to_num(np.fmin.reduce(times)))
