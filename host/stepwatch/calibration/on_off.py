"""A sensor that is on or off: its profile is the spells that its recording holds."""

import math
from typing import Any

import numpy as np

from stepwatch.calibration.fit import Settings, as_written, first_settings
from stepwatch.channel import Channel
from stepwatch.errors import TooLittleError
from stepwatch.stages.blocks import Blocks
from stepwatch.units import DAY_S, span
from ustepwatch.setup.checks import checked
from ustepwatch.setup.on_off import build_spells, on_off_settings
from ustepwatch.stages.change import Change
from ustepwatch.stages.spells import OFF, ON


def fit_on_off(channel: Channel, arl: float, wishes: Settings) -> Settings:
    """It learns as a board would, so one long spell in the recording teaches little."""
    settings = first_settings(arl, wishes) | on_off_settings(DAY_S * (channel.rate_hz or 0), arl)
    block, day = settings["rung_readings"], settings["learn_readings"]
    is_known = np.isfinite(channel.readings)
    means, ends = Blocks(block).means(channel.readings[is_known])
    if not len(means):
        raise TooLittleError("it has too few readings: record for a day, or better a week")
    # All of its first day is taken as ordinary, or the first half of a short recording.
    age = max(day - len(means) * block // 2, 0)
    stage = build_spells(settings | {"fixed_scale": False, "range_age": age})
    clocks, change = channel.clocks()[is_known][ends] + 1, Change()
    for mean, clock in zip(means.tolist(), clocks.tolist(), strict=True):
        stage.take(mean, clock, change)
    spells = tuple(record * block for record in stage.records)
    # One that has been in a state all along has seen no spell of it end.
    counts = tuple(max(n, int(x > 0)) for n, x in zip(stage.counts, spells, strict=True))
    return as_written(settings | {"range_spells": spells, "range_counts": counts, "range_age": day})


def spell_words(settings: dict[str, Any], rate_hz: float | None) -> str:
    stage = build_spells(checked(settings))
    spells = [
        f"{name} for {span(math.ceil(limit) * stage.block, rate_hz)}"
        for state, name in ((ON, "on"), (OFF, "off"))
        if (limit := stage.limit(state)) < math.inf
    ]
    return f"for it to stay {' or '.join(spells)}" if spells else "only for faults"
