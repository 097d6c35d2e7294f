"""What to expect of each detector before there is any data, if the noise is independent."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from stepwatch.calibration.bare import bare_recipe, line
from stepwatch.calibration.sensitivity import Delay, measure_delays
from stepwatch.calibration.target import choose_target, default_target
from stepwatch.calibration.threshold import simulated_threshold
from stepwatch.errors import StepwatchError
from stepwatch.stages.finder import build_core
from stepwatch.units import checked_rate
from ustepwatch._numbers import MOST_READINGS

# Heap for a calibrated detector on a 32-bit single-precision board. A test holds these figures.
RAM_BYTES = {"dyadic": 6100, "exact": 6400, "windowed": 5800}
_BYTES_A_READING = 4
_TRIALS = 60
_SMALLEST_SIMULATED = 0.5  # a smaller step is this one with time stretched, as the theory has it


@dataclass(frozen=True)
class Option:
    detector: str
    window: int | None
    delay: Delay
    ram_bytes: int
    line: str  # that builds the detector alone, with no profile


@dataclass(frozen=True)
class Plan:
    target: str
    least_delay: float  # the paper's lower bound for any method, in readings
    least_after: int  # quiet readings that must come before the step for it to be seen
    detectable: bool
    options: list[Option]


def plan(
    noise: float,
    step: float,
    *,
    after: int | None = None,
    false_alarms: str | None = None,
    arl: float | None = None,
    alpha: float | None = None,
    horizon: float | None = None,
    rate_hz: float | None = None,
) -> Plan:
    """Predict delay and memory for a step that comes `after` so many readings (default: many)."""
    if not (0 < noise < math.inf and 1e-4 <= abs(step) / noise <= 1e12):
        raise StepwatchError("--noise must be above 0, and --step at least 1/10,000 of it")
    if after is not None and after < 1:
        raise StepwatchError("--after counts readings: give 1 or more")
    rate_hz = checked_rate(rate_hz)
    target = choose_target(false_alarms, arl, alpha, horizon, rate_hz) or default_target(rate_hz)
    size = abs(step) / noise
    simulated = max(size, _SMALLEST_SIMULATED)
    stretch = (simulated / size) ** 2
    needed = simulated_threshold(target.arl, "dyadic", 0, 0) ** 2 / size**2
    window = max(16, math.ceil(8 * needed / stretch))
    length = 4 * window
    before = length if after is None else min(length, max(1, round(after / stretch)))
    streams = np.random.default_rng(0).standard_normal((_TRIALS, before + length))
    options = []
    for detector, ram_bytes in RAM_BYTES.items():
        kept = round(window * stretch) if detector == "windowed" else None
        if (kept or 0) > MOST_READINGS:  # no such window can be built
            continue
        threshold = simulated_threshold(target.arl, detector, kept or window, 0)
        recipe = bare_recipe(detector, kept or 0, noise, threshold)
        in_sigmas = recipe.options["threshold"] * recipe.options["sigma"] / noise
        build = partial(build_core, detector, window, in_sigmas)
        [delay] = measure_delays(build, streams, before, [simulated])
        delay = Delay(step, delay.readings and delay.readings * stretch, delay.found)
        ram_bytes += _BYTES_A_READING * (kept or 0)
        options.append(Option(detector, kept, delay, ram_bytes, line(recipe)))
    # The paper's own bound is for a false-alarm probability; for a run length it quotes Lorden's.
    evidence = math.log(1 / alpha) / 4 if alpha else math.log(target.arl)
    detectable = after is None or after >= needed
    return Plan(target.words, evidence / size**2, math.ceil(needed), detectable, options)
