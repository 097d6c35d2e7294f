"""What a calibrated detector can see, and how soon."""

from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.fit import Fit
from stepwatch.calibration.noise import wanders
from stepwatch.calibration.recording import Recording
from stepwatch.calibration.steps import allan_deviation
from stepwatch.detectors.mirror import Mirror
from stepwatch.stages.calibrated import Calibrated
from stepwatch.stages.ladder import Ladder
from stepwatch.stages.spread import Spread
from stepwatch.units import DAY_S
from ustepwatch._settings import checked

_TRIALS = 30
_HORIZON = 2000  # readings before and after a trial step
_FIRST_RUNGS = 8  # blocks of the ladder, within which a step counts as found
_LUCKLESS = 1.25  # ordinary life hides half of the moves that only just reach a limit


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
    return _delays(((build(), stream) for stream in streams), before, steps)


def _delays(
    runs: Iterable[tuple[Mirror, Floats]], before: int, steps: Sequence[float]
) -> list[Delay]:
    trials = []
    for ready, stream in runs:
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


def smallest_step(settings: dict[str, Any]) -> float:
    """Return the sudden step that just reaches a limit at the most favourable averaging length."""
    return max(Calibrated(**settings)._finder.smallest_step(), settings.get("min_step", 0))


def smallest_slow_move(settings: dict[str, Any], readings: float) -> float:
    """Return how far the level must move at an even pace in so many readings, to be found."""
    settings = checked(settings)
    ladder = Ladder(settings)
    limits = np.maximum(ladder.learner.limits, settings["least_move"])
    move = _LUCKLESS * float((limits * np.maximum(1, readings / ladder.lags))[1:].min())
    return max(move, settings["min_step"])


def trial_delays(
    settings: dict[str, Any], recording: Recording, noise: float, seed: int
) -> list[Delay]:
    """Add steps of a few sizes to stretches of the recording itself, and time the alarms."""
    least = max(noise / 2, 1.3 * smallest_step(settings))
    sign = -1 if settings["direction"] == "down" else 1
    steps = [sign * float(f"{least * factor:.2g}") for factor in (1, 2, 4, 8)]
    # An alarm long after the longest sum has passed is the recording's own, not the step's.
    after = max(2 << len(settings["noise"]), _FIRST_RUNGS * settings["rung_readings"])
    after += 2 * settings.get("sure_block", 0) + settings["spike_readings"]
    quiet, before, after = recording.quiet, _HORIZON, min(after, _HORIZON)
    if recording.is_lively:  # whose paper's detector has a short memory
        before = min(before, 8 * after)
    if "day_moves" in settings:
        before, after = min(before, len(quiet) // 3), min(after, len(quiet) // 3)
    else:  # played forwards then backwards, a short recording goes on without a jump
        missing = before + _HORIZON + min(len(quiet), _HORIZON) - len(quiet)
        quiet = np.pad(quiet, (0, max(0, missing)), "reflect")
    starts = np.random.default_rng(seed).integers(0, len(quiet) - before - after + 1, _TRIALS)
    runs = (
        (_starting_at(settings, recording, start), quiet[start : start + before + after])
        for start in starts.tolist()
    )
    return _delays(runs, before, steps)


def _starting_at(settings: dict[str, Any], recording: Recording, start: int) -> Calibrated:
    """Return a detector that knows the time of that reading, and holds no alarm back."""
    settings = settings | {"hold_readings": 0}
    if "day_moves" in settings:
        early_s = (recording.clocks[-1] - recording.clocks[start] + 1) / settings["day_readings"]
        start_s = (settings.get("start_s", 0) - float(early_s) * DAY_S) % DAY_S
        settings |= {"start_s": start_s, "start_is_known": True}
    return Calibrated(**settings)


def has_wander(recording: Recording) -> bool:
    return recording.is_lively or wanders(recording.quiet)


def measure_sight(result: Fit, settings: dict[str, Any], seed: int) -> Sight:
    """Try steps on what was fitted, and restate them for the feature that `settings` watch."""
    quiet = result.recording.quiet
    noise = allan_deviation(quiet, 1) if has_wander(result.recording) else float(quiet.std())
    delays = trial_delays(result.settings, result.recording, noise, seed)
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
    levels = np.median(result.recording.quiet) + np.array([0, step])
    return float(np.diff(Spread(settings["block"], settings["least_spread"]).in_units(levels))[0])
