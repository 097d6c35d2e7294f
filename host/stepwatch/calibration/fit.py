"""Put the measurements of one recording together."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints, is_code
from stepwatch.calibration import quirks
from stepwatch.calibration.cycles import Period, find_period
from stepwatch.calibration.lively import gap_readings, measure_lively, moves_all_day
from stepwatch.calibration.noise import measure_noise, wanders
from stepwatch.calibration.ordinary import ordinary_band, usual_jitter
from stepwatch.calibration.steps import CLEAR, LIKELY, Step, remove_count_steps, remove_steps
from stepwatch.calibration.threshold import simulated_threshold
from stepwatch.channel import Channel, as_channel
from stepwatch.errors import StepwatchError, TooLittleError
from stepwatch.stages.filters import despike, run_lengths
from stepwatch.text import counted
from stepwatch.units import DAY_S
from ustepwatch._settings import BAND_BLOCKS, LEAST_DAY, MOST_TIME, checked

LEAST_READINGS = 50
_RECURRING_STEPS = 5
_SOON_OUTGROWN = 1000  # readings
_FAR = 50  # a target so many times the recording gets the whole of its margins
_FAST_DAY = 20_000  # readings
_LESSONS = 30  # between false alarms, where no rate tells how long a day is
# Users edit these, so a profile shows them even at their defaults.
_ALWAYS_WRITTEN = {"noise", "threshold", "detector", "drift_readings", "spike_size", "min_step"}
_ALWAYS_WRITTEN |= {"spike_readings", "settle_readings", "stuck_readings", "dead_readings"}
_ALWAYS_WRITTEN |= {"direction", "missing"}


@dataclass(frozen=True)
class Fit:
    settings: dict[str, Any]
    quiet: Floats  # the recording without its missing readings, spikes and `steps`
    steps: list[Step]  # those that were left out of the noise, placed by row
    resolution: float  # if the noise is too small to blur it
    spike_share: float
    wanders: bool
    stuck_row: int | None  # where the sensor first stuck, if it did
    rests: list[float]  # the rails that it rested on
    is_lively: bool
    period: Period | None


def fit(
    recording: Channel | Floats,
    arl: float,
    wishes: dict[str, Any],
    seed: int = 0,
    *,
    eventful: bool = False,
    fixed_scale: bool = False,
    lists_steps: bool = False,
    least_noise: float = 0,
) -> Fit:
    """Return settings for `arl` readings between false alarms. `wishes` are settings to keep.

    An `eventful` recording is the very log to be searched: steps in it are expected, and nothing
    lies beyond it to guard against or to learn from. With `lists_steps`, steps stay news however
    often they come.
    """
    try:
        settings = checked({"noise": [1], **wishes})
    except ValueError as error:
        raise StepwatchError(str(error)) from None
    if not 0 <= seed < 2**63:
        raise StepwatchError("--seed must be a whole number, 0 or more")
    channel = as_channel(recording)
    day = channel.rate_hz and channel.rate_hz * DAY_S
    readings = np.where(is_code(channel.readings, settings["missing"]), np.nan, channel.readings)
    rows = np.flatnonzero(np.isfinite(readings))
    values = np.clip(readings[rows], -1e20, 1e20)
    still = quirks.still_stretches(values, eventful=eventful)
    if (count := np.count_nonzero(~still)) < LEAST_READINGS:
        raise TooLittleError(
            f"{counted(int(count), 'reading')} cannot show the noise: record at least "
            f"{LEAST_READINGS}, and a few thousand if you can"
        )
    resting = quirks.on_rails(values, still)
    stuck = still & ~resting
    # Noise is measured where the sensor moves, and all else wherever it works.
    moving, working = values[~still], values[~stuck]
    resolution = quirks.coarse_resolution(moving)
    if eventful and quirks.is_switch(moving):
        resolution = min(resolution, float(np.ptp(moving)) / quirks.SWITCH_CODES)
    spikes = quirks.measure_spikes(moving, resolution, arl, day)
    clean = despike(working, spikes.size, spikes.readings)
    clocks = channel.clocks()[rows]
    period = None if eventful or lists_steps else find_period(clean, day)
    is_lively = not eventful and bool(
        (period and period.dominates) or (day and moves_all_day(clean, day))
    )
    quiet, quiet_clocks, steps = clean, clocks[~stuck], list[Step]()
    if not is_lively:
        stepless, found = (remove_count_steps if quirks.are_counts(moving) else remove_steps)(
            despike(moving, spikes.size, spikes.readings), resolution, LIKELY if eventful else CLEAR
        )
        found = [_place(step, moving, 2 * spikes.readings, rows[~still]) for step in found]
        found = [step for step in found if not _is_at_gap(step, rows, clocks)]
        recurring = len(found) + quirks.edges(resting) >= _RECURRING_STEPS
        is_lively = recurring and not (eventful or lists_steps or settings["min_step"])
        if not is_lively:
            quiet, quiet_clocks, steps = stepless, clocks[~still], found
            # What wanders within hours will do more in a day, which the recording does not show.
            is_short = bool(day and len(clean) < day < arl)
            is_lively = is_short and not (eventful or lists_steps) and wanders(quiet)
    largest = float(np.abs(moving).max())
    # A level between two codes flickers by half of one.
    floor = max(least_noise, resolution / 2) or _least_noise(quiet, settings["min_step"], largest)
    one_sided = settings["direction"] != "both"
    settings |= {
        "threshold": simulated_threshold(
            arl / 2 if one_sided else arl, settings["detector"], settings["window"], seed
        ),
        "spike_size": max(spikes.size, 3 * floor),
        "spike_readings": spikes.readings,
        "stuck_readings": quirks.stuck_readings(
            moving, resolution, arl, day if is_lively else None
        ),
        "dead_readings": quirks.dead_readings(readings),
        "sure_step": settings["min_step"],
    }
    if eventful and (longest := int(run_lengths(stuck).max())) > len(values) / 4:
        settings["stuck_readings"] = min(settings["stuck_readings"] or longest, longest // 2)
    if settings["min_step"]:  # events may come close together
        settings["settle_readings"] = 3
    elif not (eventful or fixed_scale):  # today's scale ends a storm
        settings["settle_readings"] = 5
    if not eventful:
        settings |= _life(clean, arl, day, resolution, period, settings["min_step"])
    follows_today = not (eventful or fixed_scale or settings["min_step"])
    if is_lively:
        if follows_today and day and LEAST_DAY <= day <= MOST_TIME:
            settings["day_readings"] = round(day)
        lively = measure_lively(quiet, quiet_clocks[-len(quiet) :], settings, floor)
        settings |= vars(lively)
    else:
        reach = 0 if eventful else min(1, max(0, math.log(arl / len(quiet), _FAR)))
        # Today's scale soon makes up for a very short recording.
        doubt = 0.5 if follows_today and len(quiet) < _SOON_OUTGROWN else 1
        noise = measure_noise(quiet, settings["threshold"], floor, reach, doubt)
        settings |= {"noise": noise.deviations, "drift_readings": noise.drift_readings}
    # Daily is quick enough by itself where readings are far apart.
    if follows_today and not resolution and (not is_lively or settings["day_readings"] > _FAST_DAY):
        # Where wander sets the limits, they have room for much more jitter as they are.
        settings["jitter"] = max(usual_jitter(quiet), float(settings["noise"][0]) / 4)
    if fixed_scale or (lists_steps and not is_lively):
        settings |= {"learn_readings": 0, "peaks": (), "arl": checked({"noise": [1]})["arl"]}
    if is_lively or settings["drift_readings"] < len(quiet):  # or it has no drift to blame
        settings["gap_readings"] = gap_readings(settings["drift_readings"])
    settings["rails"] = float(clean.min()), float(clean.max())
    sticks = np.flatnonzero(run_lengths(stuck) == (settings["stuck_readings"] or -1))
    return Fit(
        _as_written(settings),
        quiet,
        steps,
        resolution,
        spikes.share,
        is_lively or wanders(quiet),
        int(rows[sticks[0] - settings["stuck_readings"] + 1]) + 1 if len(sticks) else None,
        np.unique(values[resting]).tolist(),
        is_lively,
        period,
    )


def _least_noise(quiet: Floats, min_step: float, largest: float) -> float:
    if quiet.std() > 1e-12 * largest:
        return 0
    if not min_step:
        raise TooLittleError(
            "the readings show no noise to measure: record longer or with more decimal "
            "places, or give the smallest step that matters with --min-step"
        )
    return min_step / 8


def _life(
    values: Floats,
    arl: float,
    day: float | None,
    resolution: float,
    period: Period | None,
    min_step: float,
) -> dict[str, Any]:
    """Return the settings of the stages that look after a long life."""
    lesson = day * math.ceil(24 / day) if day else max(1024, arl / _LESSONS)
    lesson = round(min(lesson, MOST_TIME))
    block = max(1, lesson // BAND_BLOCKS)
    settings = {
        "learn_readings": lesson,
        "arl": arl,
        "experience": len(values),
        "band": ordinary_band(values, block, resolution),
        "band_readings": block,
    }
    if period and period.is_constant and period.swing >= min_step:
        settings |= {"cycle_readings": period.readings, "cycle_swing": period.swing}
    return settings


def _as_written(settings: dict[str, Any]) -> dict[str, Any]:
    """Round what was measured, and leave out the stages that are off."""
    defaults = checked({"noise": [1]})
    for name in ("threshold", "spike_size", "jitter", "arl", "cycle_swing"):
        settings[name] = settings[name] and _rounded(settings[name])
    for name in ("noise", "peaks"):
        settings[name] = tuple(map(_rounded, settings[name]))
    settings["band"] = tuple(float(f"{level:.9g}") for level in settings["band"])
    kept = (*_ALWAYS_WRITTEN, *["window"] * (settings["detector"] == "windowed"))
    return {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in settings.items()
        if name in kept or value != defaults[name]
    }


def _rounded(value: float) -> float:
    return float(f"{max(value, 1e-29):.4g}")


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
