"""Run the range over a recording. The profile is what it has learnt."""

import math
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.recording import Recording
from stepwatch.stages.blocks import Blocks
from stepwatch.stages.filters import despike
from ustepwatch._numbers import MOST_TIME
from ustepwatch.setup.blocks import range_block
from ustepwatch.setup.ranges import build_range
from ustepwatch.setup.settings import DEAF
from ustepwatch.stages.change import Change
from ustepwatch.stages.stays import ABOVE, BELOW, Stays

_MOST_BLOCKS = 50_000  # the latest, since earlier records would have lapsed
_END_READINGS = 16  # that tell the level at an end of the recording
_WAITING_PERIODS = 2
_ENOUGH_DAYS = 4  # to tell a rare event from what comes daily. In fewer, nothing is an alarm


def range_settings(recording: Recording, settings: Mapping[str, Any]) -> dict[str, Any]:
    """A young range takes much for an alarm, and learns little of that. So it goes twice."""
    block = range_block(settings["learn_readings"], settings["rung_readings"])
    means, ends = Blocks(block).means(recording.quiet)
    blocks = [*zip(means.tolist(), recording.clocks[ends].tolist(), strict=True)][-_MOST_BLOCKS:]
    learning = {**settings, "range_readings": block, "rung_readings": block, "fixed_scale": False}
    if len(recording.quiet) < _ENOUGH_DAYS * settings["learn_readings"]:
        learning["least_move"] = DEAF
    age = {"range_age": min(len(blocks) * block, MOST_TIME)}
    found = _learnt(learning | _learnt(learning, blocks) | age, blocks)
    offsets = _offsets(recording)
    found["range_highs"] = tuple(high + max(offsets) for high in found["range_highs"])
    found["range_lows"] = tuple(low + min(offsets) for low in found["range_lows"])
    return found | age | {"range_readings": block}


def _learnt(settings: dict[str, Any], blocks: list[tuple[float, int]]) -> dict[str, Any]:
    stage, change = build_range(settings), Change()
    for mean, clock in blocks:
        stage.take(mean, clock, change)
    records = stage.records
    for _ in range(_WAITING_PERIODS):
        records.end_period()
    known = list(takewhile(lambda n: math.isfinite(records.swing(n)), range(records.lengths)))
    return {
        "range_highs": tuple(records.record(length, ABOVE) for length in known),
        "range_lows": tuple(-records.record(length, BELOW) for length in known),
        "range_swings": tuple(map(records.swing, known)),
    }


def duller_range(settings: Mapping[str, Any], readings: Floats) -> dict[str, list[float]]:
    """Return records for which these readings are ordinary, at the lengths that they last."""
    highs, lows = (list(settings.get(name, ())) for name in ("range_highs", "range_lows"))
    stays = Stays(len(highs))
    stays.reset()
    means, _ = Blocks(settings["range_readings"]).means(readings[np.isfinite(readings)])
    for mean in means.tolist() if highs else ():
        for length in range(stays.take(mean)):
            highs[length] = max(highs[length], stays.level(length, ABOVE))
            lows[length] = min(lows[length], -stays.level(length, BELOW))
    return {"range_highs": highs, "range_lows": lows}


def _offsets(recording: Recording) -> list[float]:
    """Steps were taken out of ordinary life. The levels where it began and ended are ordinary."""
    if not recording.steps:
        return [0]
    real = despike(
        recording.values[~recording.still], recording.spikes.size, recording.spikes.readings
    )
    ends = slice(_END_READINGS), slice(-_END_READINGS, None)
    return [_level(real[end]) - _level(recording.quiet[end]) for end in ends]


def _level(values: Floats) -> float:
    return float(np.median(values))
