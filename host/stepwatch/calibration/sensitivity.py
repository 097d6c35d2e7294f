"""What a calibrated detector can see, and how soon."""

from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.fit import Fit
from stepwatch.calibration.steps import allan_deviation
from stepwatch.detectors.mirror import Mirror
from stepwatch.stages.calibrated import Calibrated
from stepwatch.stages.filters import step_response
from stepwatch.stages.limits import Limits
from stepwatch.stages.scale import Scale
from stepwatch.stages.spread import Spread
from ustepwatch._settings import checked

_TRIALS = 30
_HORIZON = 2000  # readings before and after a trial step


@dataclass(frozen=True)
class Delay:
    step: float
    readings: float | None  # the mean over the trials that found it
    found: float  # their share


@dataclass(frozen=True)
class Sight:
    noise: float
    smallest_step: float
    delays: list[Delay]


def measure_delays(
    build: Callable[[], Mirror], streams: Iterable[Floats], before: int, steps: Sequence[float]
) -> list[Delay]:
    trials = []
    for stream in streams:
        ready = build()
        ready.process(stream[:before])
        trials.append([_delay(deepcopy(ready), stream[before:], step) for step in steps])
    return [
        Delay(step, sum(delays) / found if found else None, found / len(delays))
        for step, delays in zip(steps, zip(*trials, strict=True), strict=True)
        for found in [sum(map(bool, delays))]
    ]


def _delay(detector: Mirror, readings: Floats, step: float) -> int:
    start = detector.t
    alarms = detector.process(readings + step)
    return next((alarm.t - start for alarm in alarms if alarm.shift * step > 0), 0)


def first_limits(settings: dict[str, Any]) -> Limits:
    """Return the limits with which a board starts."""
    settings = checked(settings)
    limits = Limits(settings)
    if settings["learn_readings"]:
        Scale(settings, limits)
    return limits


def smallest_sure_step(settings: dict[str, Any]) -> float:
    return smallest_step({**settings, "min_step": 0, "learn_readings": 0})


def smallest_step(settings: dict[str, Any]) -> float:
    """Return the step that just reaches the limit at the most favourable averaging length."""
    limits = first_limits(settings)
    sizes = limits.sizes
    visible = limits.values / step_response(sizes, settings["drift_readings"])
    return float(visible[sizes <= max(1, settings.get("window", np.inf) / 4)].min())


def trial_delays(settings: dict[str, Any], quiet: Floats, noise: float, seed: int) -> list[Delay]:
    """Add steps of a few sizes to stretches of the recording itself, and time the alarms."""
    # Played forwards then backwards, a short recording goes on without a jump.
    looped = np.pad(
        quiet, (0, max(0, 2 * _HORIZON + min(len(quiet), _HORIZON) - len(quiet))), "reflect"
    )
    starts = np.random.default_rng(seed).integers(0, len(looped) - 2 * _HORIZON + 1, _TRIALS)
    streams = [looped[start : start + 2 * _HORIZON] for start in starts]
    least = max(noise / 2, 1.3 * smallest_step(settings))
    sign = -1 if settings["direction"] == "down" else 1
    steps = [sign * float(f"{least * factor:.2g}") for factor in (1, 2, 4, 8)]
    # An alarm long after the longest sum has passed is the recording's own, not the step's.
    end = _HORIZON + (2 << len(settings["noise"])) + settings["spike_readings"]
    streams = [stream[:end] for stream in streams]
    return measure_delays(lambda: Calibrated(**settings), streams, _HORIZON, steps)


def measure_sight(result: Fit, settings: dict[str, Any], seed: int) -> Sight:
    """Try steps on what was fitted, and restate them for the feature that `settings` watch."""
    noise = allan_deviation(result.quiet, 1) if result.wanders else float(result.quiet.std())
    delays = trial_delays(result.settings, result.quiet, noise, seed)
    block, hold = settings.get("block", 1), settings.get("hold_readings", 0)
    size = partial(step_in_units, settings, result)
    return Sight(
        size(noise),
        size(smallest_step(result.settings)),
        [
            Delay(size(d.step), d.readings and block * max(d.readings, hold), d.found)
            for d in delays
        ],
    )


def step_in_units(settings: dict[str, Any], result: Fit, step: float) -> float:
    if settings.get("watch") != "spread":
        return step
    levels = np.median(result.quiet) + np.array([0, step])
    return float(np.diff(Spread(settings["block"], settings["least_spread"]).in_units(levels))[0])
