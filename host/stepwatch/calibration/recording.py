"""Look a recording over, and set apart what is not ordinary life: faults, spikes and rare steps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask, known
from stepwatch.calibration import quirks
from stepwatch.calibration.cycles import Period, find_period
from stepwatch.calibration.lively import moves_all_day
from stepwatch.calibration.noise import wanders
from stepwatch.calibration.steps import CLEAR, Step, remove_count_steps, remove_steps
from stepwatch.channel import Channel
from stepwatch.errors import TooLittleError
from stepwatch.text import counted
from stepwatch.units import DAY_S

LEAST_READINGS = 50
_RECURRING_STEPS = 5
_NOISE_TO_MIN_STEP = 8  # in a recording that shows none
_SPREAD_NOISE = 0.02  # the least that a block's logarithm is taken to scatter


@dataclass(frozen=True)
class Recording:
    channel: Channel
    day: float | None  # in readings
    rows: Ints  # of those that are not missing, which are `values`
    values: Floats
    still: Mask  # of `values`: far stiller than the sensor is when it moves
    stuck: Mask  # and not resting at an end of its range, which is no fault
    resolution: float  # if the noise is too small to blur it
    spikes: quirks.Spikes
    least_noise: float  # of what is watched, whatever the readings show
    min_step: float
    quiet: Floats  # ordinary life: without faults, spikes and `steps`
    clocks: Ints  # of `quiet`: each one's number, had none been left out
    keeps_time: bool  # or rests were cut out, and `day` is only an average
    steps: Sequence[Step] = ()  # that were taken for events, placed by row
    period: Period | None = None
    is_lively: bool = True  # its movement is mostly signal, with tails nothing like a Gaussian's

    @cached_property
    def floor(self) -> float:
        """Return the least that the noise is taken to be."""
        if floor := max(self.least_noise, self.resolution / 2):  # between two codes it flickers
            return floor
        size = np.quantile(np.abs(self.values[~self.still]), 0.99)  # and not a glitch's
        if self.quiet.std() > 1e-12 * size:
            return 0
        if not self.min_step:
            raise TooLittleError(
                "the readings show no noise to measure: record longer or with more decimal "
                "places, or give the smallest step that matters with --min-step"
            )
        return self.min_step / _NOISE_TO_MIN_STEP


def examine(
    channel: Channel,
    settings: Mapping[str, Any],
    kind: str,
    most_repeats: float = quirks.SELDOM,
    resolution_of: Callable[[Floats], float] = quirks.coarse_resolution,
) -> Recording:
    """Take it as it is, wherever the sensor works."""
    day = channel.rate_hz and channel.rate_hz * DAY_S
    rows, values = known(channel.readings)
    still = quirks.still_stretches(values, most_repeats)
    if len(moving := values[~still]) < LEAST_READINGS:
        raise TooLittleError(
            f"{counted(len(moving), 'reading')} cannot show the noise: record at least "
            f"{LEAST_READINGS}, and a few thousand if you can"
        )
    stuck, resolution = still & ~quirks.on_rails(values, still), resolution_of(moving)
    spikes = quirks.measure_spikes(moving, resolution, settings["arl"], day)
    quiet = spikes.removed(values[~stuck])
    return Recording(
        channel=channel,
        day=day,
        rows=rows,
        values=values,
        still=still,
        stuck=stuck,
        resolution=resolution,
        spikes=spikes,
        least_noise=_SPREAD_NOISE if kind == "spread" else 0,
        min_step=settings["min_step"],
        quiet=quiet,
        clocks=channel.clocks()[rows[~stuck]][-len(quiet) :] + 1,
        keeps_time=kind != "running",
    )


def ordinary_life(whole: Recording, arl: float) -> Recording:
    """Take a few steps for events. In a long life, what recurs or never rests is normal."""
    day, period = whole.day, find_period(whole.quiet, whole.day)
    whole = replace(whole, period=period)
    if (period and period.dominates) or moves_all_day(whole.quiet, day):
        return whole
    steady = without_steps(whole)
    if len(steady.steps) + quirks.edges(whole.still & ~whole.stuck) >= _RECURRING_STEPS:
        return whole
    # What wanders within hours will do more in a day, which the recording does not show.
    is_lively = bool(day and len(steady.quiet) < day < arl and wanders(steady.quiet))
    return replace(steady, is_lively=is_lively)


def without_steps(whole: Recording, clear: float = CLEAR) -> Recording:
    """Take it as steady between its steps, and only where it moves."""
    moving, rows = whole.values[~whole.still], whole.rows[~whole.still]
    remove = remove_count_steps if quirks.are_counts(moving) else remove_steps
    quiet, steps = remove(whole.spikes.removed(moving), whole.resolution, clear)
    clocks = whole.channel.clocks() + 1
    steps = [_place(step, moving, 2 * whole.spikes.readings, rows) for step in steps]
    steps = [step for step in steps if not _is_at_gap(step, whole.rows, clocks[whole.rows])]
    clocks = clocks[rows][-len(quiet) :]
    return replace(whole, quiet=quiet, clocks=clocks, steps=steps, is_lively=False)


def _is_at_gap(step: Step, rows: Ints, clocks: Ints) -> bool:
    at = int(rows.searchsorted(step.before))
    near = clocks[max(0, at - 3) : at + 3]
    return int(near[-1] - near[0]) > len(near) + 8


def _place(step: Step, values: Floats, offset: int, rows: Ints) -> Step:
    """Find a step again among the raw readings: the spike filter may have delayed it."""
    late = step.before + offset
    level = np.median(values[late : late + offset + 1]) - step.shift / 2
    near = np.sign(step.shift) * np.sign(values[late - offset : late] - level)
    earlier = int(np.concatenate(([0], np.cumsum(near[::-1]))).argmax())
    return Step(int(rows[late - earlier]), step.shift)
