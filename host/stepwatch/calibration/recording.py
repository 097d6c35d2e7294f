"""Look a recording over, and set apart what is not ordinary life: faults, spikes and rare steps."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask, is_code
from stepwatch.calibration import quirks
from stepwatch.calibration.cycles import Period, find_period
from stepwatch.calibration.lively import moves_all_day
from stepwatch.calibration.noise import wanders
from stepwatch.calibration.steps import CLEAR, LIKELY, Step, remove_count_steps, remove_steps
from stepwatch.channel import Channel
from stepwatch.errors import TooLittleError
from stepwatch.stages.filters import despike
from stepwatch.text import counted
from stepwatch.units import DAY_S

LEAST_READINGS = 50
_RECURRING_STEPS = 5
_NOISE_TO_MIN_STEP = 8  # in a recording that shows none


class Use(Enum):
    """What the profile is for."""

    BOARD = auto()  # a long life, in which what recurs is normal
    REST_OF_LOG = auto()  # listing every step of what follows the recording
    SAME_LOG = auto()  # listing those of the recording itself, beyond which there is nothing


@dataclass(frozen=True)
class Recording:
    use: Use
    day: float | None  # in readings
    readings: Floats  # NaN where missing
    rows: Ints  # of the others, which are `values`
    values: Floats
    still: Mask  # of `values`: far stiller than the sensor is when it moves
    resting: Mask  # and at an end of its range, which is no fault
    resolution: float  # if the noise is too small to blur it
    spikes: quirks.Spikes
    period: Period | None
    is_lively: bool  # its movement is mostly signal, with tails nothing like a Gaussian's
    steps: list[Step]  # that were taken for events, placed by row
    quiet: Floats  # ordinary life: without faults, spikes and `steps`
    clocks: Ints  # of `quiet`: each one's number, had none been left out
    floor: float  # the least that the noise is taken to be


def examine(
    channel: Channel, arl: float, wishes: Mapping[str, Any], use: Use, least_noise: float
) -> Recording:
    day = channel.rate_hz and channel.rate_hz * DAY_S
    readings = np.where(is_code(channel.readings, wishes["missing"]), np.nan, channel.readings)
    rows = np.flatnonzero(np.isfinite(readings))
    values, clocks = np.clip(readings[rows], -1e20, 1e20), channel.clocks()[rows] + 1
    still = quirks.still_stretches(values, eventful=use is Use.SAME_LOG)
    moving = _enough(values[~still])
    resting = quirks.on_rails(values, still)
    resolution = _resolution(moving, use)
    spikes = quirks.measure_spikes(moving, resolution, arl, day)

    # A sensor that is steady between a few steps is measured where it moves, without them.
    # One that is not is measured as it is, wherever it works.
    kept = ~still | resting
    quiet = despike(values[kept], spikes.size, spikes.readings)
    period = find_period(quiet, day) if use is Use.BOARD else None
    is_lively = use is not Use.SAME_LOG and _is_restless(quiet, period, day)
    steps = []
    if not is_lively:
        stepless, found = _without_steps(moving, spikes, resolution, use)
        found = [_place(step, moving, 2 * spikes.readings, rows[~still]) for step in found]
        found = [step for step in found if not _is_at_gap(step, rows, clocks)]
        is_lively = use is Use.BOARD and len(found) + quirks.edges(resting) >= _RECURRING_STEPS
        if not is_lively:
            kept, quiet, steps = ~still, stepless, found
            # What wanders within hours will do more in a day, which the recording does not show.
            is_lively = bool(use is Use.BOARD and day and len(quiet) < day < arl and wanders(quiet))

    # A level between two codes flickers by half of one.
    floor = max(least_noise, resolution / 2) or _least_noise(quiet, moving, wishes["min_step"])
    return Recording(
        use=use,
        day=day,
        readings=readings,
        rows=rows,
        values=values,
        still=still,
        resting=resting,
        resolution=resolution,
        spikes=spikes,
        period=period,
        is_lively=is_lively,
        steps=steps,
        quiet=quiet,
        clocks=clocks[kept][-len(quiet) :],
        floor=floor,
    )


def _enough(moving: Floats) -> Floats:
    if len(moving) < LEAST_READINGS:
        raise TooLittleError(
            f"{counted(len(moving), 'reading')} cannot show the noise: record at least "
            f"{LEAST_READINGS}, and a few thousand if you can"
        )
    return moving


def _resolution(moving: Floats, use: Use) -> float:
    resolution = quirks.coarse_resolution(moving)
    if use is Use.SAME_LOG and quirks.is_switch(moving):
        return min(resolution, float(np.ptp(moving)) / quirks.SWITCH_CODES)
    return resolution


def _is_restless(values: Floats, period: Period | None, day: float | None) -> bool:
    return bool((period and period.dominates) or (day and moves_all_day(values, day)))


def _without_steps(
    moving: Floats, spikes: quirks.Spikes, resolution: float, use: Use
) -> tuple[Floats, list[Step]]:
    remove = remove_count_steps if quirks.are_counts(moving) else remove_steps
    clean = despike(moving, spikes.size, spikes.readings)
    return remove(clean, resolution, LIKELY if use is Use.SAME_LOG else CLEAR)


def _least_noise(quiet: Floats, moving: Floats, min_step: float) -> float:
    if quiet.std() > 1e-12 * np.quantile(np.abs(moving), 0.99):  # and not a glitch's
        return 0
    if not min_step:
        raise TooLittleError(
            "the readings show no noise to measure: record longer or with more decimal "
            "places, or give the smallest step that matters with --min-step"
        )
    return min_step / _NOISE_TO_MIN_STEP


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
