"""What a calibrated detector can see, and how soon."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.detectors.mirror import Mirror
from stepwatch.stages.calibrated import Calibrated
from stepwatch.stages.filters import step_response
from stepwatch.stages.limits import Limits

_TRIALS = 30
_HORIZON = 2000  # readings before and after a trial step


@dataclass(frozen=True)
class Delay:
    step: float
    readings: float | None  # the mean over the trials that found it
    found: float  # their share


def measure_delay(
    build: Callable[[], Mirror], streams: Iterable[Floats], before: int, step: float
) -> Delay:
    delays = []
    for stream in streams:
        alarms = build().process(stream + step * (np.arange(len(stream)) >= before))
        hits = [alarm.t for alarm in alarms if alarm.t > before and alarm.shift * step > 0]
        delays.append(hits[0] - before if hits else 0)
    found = np.count_nonzero(delays)
    return Delay(step, sum(delays) / found if found else None, found / len(delays))


def smallest_step(settings: dict[str, Any]) -> float:
    """Return the step that just reaches the limit at the most favourable averaging length."""
    limits = Limits(settings)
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
    return [
        measure_delay(lambda: Calibrated(**settings), streams, _HORIZON, step) for step in steps
    ]
