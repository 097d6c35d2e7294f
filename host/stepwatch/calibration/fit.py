"""Put the measurements of one recording together."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.calibration import quirks
from stepwatch.calibration.noise import measure_noise
from stepwatch.calibration.steps import CLEAR, LIKELY, Step, remove_steps
from stepwatch.calibration.threshold import simulated_threshold
from stepwatch.errors import StepwatchError
from stepwatch.stages.filters import despike
from stepwatch.text import counted
from ustepwatch._settings import checked

LEAST_READINGS = 50


@dataclass(frozen=True)
class Fit:
    settings: dict[str, Any]
    quiet: Floats  # the recording without its missing readings, spikes and steps
    steps: list[Step]  # found in it, placed by row
    resolution: float  # if the noise is too small to blur it
    spike_share: float
    wanders: bool
    stuck_row: int | None  # where the sensor first stuck, if it did


def fit(
    readings: Floats, arl: float, wishes: dict[str, Any], seed: int = 0, *, eventful: bool = False
) -> Fit:
    """Return settings for `arl` readings between false alarms. `wishes` are settings to keep.

    An `eventful` recording is the very log to be searched: steps in it are expected, and nothing
    lies beyond it to guard against.
    """
    try:
        settings = checked({"noise": [1], **wishes})
    except ValueError as error:
        raise StepwatchError(str(error)) from None
    if not 0 <= seed < 2**63:
        raise StepwatchError("--seed must be a whole number, 0 or more")
    readings = np.where(np.isin(readings, settings["missing"]), np.nan, readings)
    rows = np.flatnonzero(np.isfinite(readings))
    values = np.clip(readings[rows], -1e20, 1e20)
    stuck = quirks.stuck_stretches(values)
    stuck_rows = rows[stuck]
    rows, values = rows[~stuck], values[~stuck]
    if len(values) < LEAST_READINGS:
        raise StepwatchError(
            f"{counted(len(values), 'reading')} cannot show the noise: record at least "
            f"{LEAST_READINGS}, and a few thousand if you can"
        )
    resolution = quirks.coarse_resolution(values)
    spikes = quirks.measure_spikes(values, resolution, arl)
    quiet, steps = remove_steps(
        despike(values, spikes.size, spikes.readings), resolution, LIKELY if eventful else CLEAR
    )
    floor = resolution / 2  # a level between two codes flickers this much
    if not floor and quiet.std() <= 1e-12 * np.abs(values).max():
        floor = settings["min_step"] / 8
        if not floor:
            raise StepwatchError(
                "the readings show no noise to measure: record longer or with more decimal "
                "places, or give the smallest step that matters with --min-step"
            )
    one_sided = settings["direction"] != "both"
    threshold = simulated_threshold(
        arl / 2 if one_sided else arl, settings["detector"], settings["window"], seed
    )
    reach = 0 if eventful else min(1, max(0, math.log10(arl / len(quiet))))
    noise = measure_noise(quiet, threshold, floor, reach)
    settings |= {
        "noise": [_rounded(deviation) for deviation in noise.deviations],
        "threshold": _rounded(threshold),
        "drift_readings": noise.drift_readings,
        "spike_size": _rounded(max(spikes.size, 3 * floor)),
        "spike_readings": spikes.readings,
        "stuck_readings": quirks.stuck_readings(values, resolution, arl),
        "dead_readings": quirks.dead_readings(readings),
        "missing": list(settings["missing"]),
    }
    if settings["detector"] != "windowed":
        del settings["window"]
    steps = [_place(step, values, 2 * spikes.readings, rows) for step in steps]
    stuck_row = int(stuck_rows[0]) + 1 if len(stuck_rows) else None
    return Fit(settings, quiet, steps, resolution, spikes.share, noise.wanders, stuck_row)


def _rounded(value: float) -> float:
    return float(f"{max(value, 1e-29):.4g}")


def _place(step: Step, values: Floats, offset: int, rows: Ints) -> Step:
    """Find a step again among the raw readings: the spike filter may have delayed it."""
    late = step.before + offset
    level = np.median(values[late : late + offset + 1]) - step.shift / 2
    near = np.sign(step.shift) * np.sign(values[late - offset : late] - level)
    earlier = int(np.concatenate(([0], np.cumsum(near[::-1]))).argmax())
    return Step(int(rows[late - earlier]), step.shift)
