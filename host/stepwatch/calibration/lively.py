"""Measure a sensor whose movement is mostly signal: a room, the weather, a machine that cycles.

Its tails are nothing like a Gaussian's, so its limits come from the peaks that it ordinarily makes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.calibration.steps import allan_deviation, contrasts, usual_deviation
from stepwatch.stages.daily import Daily
from stepwatch.stages.drift import Drift
from stepwatch.stages.filters import step_response
from stepwatch.stages.limits import Limits
from ustepwatch.stages.lessons import MOST_OCTAVES, margin, octaves_learnt

_LEAST_LESSONS = 3
_TYPICAL = 0.7  # the quantile of a lesson's peaks at which Scale comes to rest
_RECURRING_MARGIN = 1.4
_APART = 6
_CALMEST = 0.8  # a calmer life may bring the limits down to this share, and no further


@dataclass(frozen=True)
class Lively:
    drift_readings: int
    noise: Floats
    peaks: Floats  # typical of a lesson, for means of 1, 2, 4, ... readings


def moves_all_day(values: Floats, day: float) -> bool:
    """Tell whether the level moves over hours by far more than its quick noise explains."""
    if len(values) < 0.9 * day:
        return False
    quick, slow = max(1, int(day / 1440)), min(max(2, int(day / 12)), len(values) // 8)
    white = allan_deviation(values, quick) * (quick / slow) ** 0.5
    return usual_deviation(contrasts(values, slow)) / 2**0.5 > 2 * white > 0


def gap_readings(drift_readings: int) -> int:
    """A shorter gap hides less than the tracked level lags behind anyway."""
    return max(2, drift_readings // 2)


def measure_lively(
    values: Floats, clocks: Ints, settings: Mapping[str, Any], floor: float
) -> Lively:
    """Try each speed of drift tracking, and keep the one that shows the smallest steps soonest."""
    longest = settings["learn_readings"]
    lesson = min(longest, len(values) // _LEAST_LESSONS)
    sizes = 1 << np.arange(octaves_learnt(MOST_OCTAVES, min(longest, 2 * lesson)))
    today = Daily(day).take(values, clocks) if (day := settings["day_readings"]) else (None, None)
    factor = margin(settings["arl"], 3 * longest, longest, bool(day))
    threshold = settings["threshold"]
    candidates = []
    for speed in (1 << power for power in range(len(sizes) + 2)):
        running = np.cumsum(np.append(0, _residuals(values, clocks, speed, *today)))
        typical, recurring, calm, everyday = np.transpose(
            [_spread(running, size, len(values) // lesson) for size in sizes.tolist()]
        )
        response = step_response(sizes, speed)
        least = threshold * floor * np.minimum(np.sqrt(sizes), response)
        # What stands far out of the calmer lessons is a thing of its own, as varied as they are.
        headroom = factor if (recurring > _APART * calm).any() else min(factor, _RECURRING_MARGIN)
        limits = np.max([_CALMEST * factor * typical, recurring * headroom, least], 0)
        if settings["sure_step"]:
            # Peaks may be the very events that are wanted, so they must not count as noise.
            plain = np.maximum(
                threshold * everyday, np.maximum(least, 1e-3 * settings["sure_step"])
            )
            trial = {**settings, "noise": plain / threshold / sizes, "drift_readings": speed}
            sure = np.flatnonzero(Limits(trial).sure).max(initial=-1) + 1
            limits[:sure] = plain[:sure]
        visible = np.minimum.accumulate(np.maximum.accumulate(limits) / response)
        noise = limits / threshold / sizes
        candidates.append((np.log(visible + 1e-29).mean(), Lively(speed, noise, typical / sizes)))
    best = min(candidates, key=lambda candidate: candidate[0])[1]
    # Longer means than the recording could measure start as no better, and are learnt later.
    beyond = np.arange(1, octaves_learnt(MOST_OCTAVES, longest) - len(sizes) + 1)
    settling = 1 if settings["sure_step"] else 0.5**0.5
    return Lively(
        best.drift_readings,
        np.append(best.noise, best.noise[-1] * settling**beyond),
        np.append(best.peaks, best.peaks[-1] * np.ones(len(beyond))),
    )


def _residuals(
    values: Floats, clocks: Ints, speed: int, sizes: Floats | None, pulls: Floats | None
) -> Floats:
    """Return what the detector would get if it never raised an alarm."""
    leaps = np.diff(values, prepend=values[0]) * (np.diff(clocks, prepend=0) > gap_readings(speed))
    residuals, centres = Drift(speed).look(values - np.cumsum(leaps), pulls, sizes)
    return residuals - centres


def _spread(running: Floats, size: int, lessons: int) -> tuple[float, float, float, float]:
    """Return a lesson's typical peak, the highest that came twice, a low one, and a deviation."""

    def peaks(sums: Floats) -> Floats:
        return np.sort(np.maximum.reduceat(sums, np.arange(lessons) * len(sums) // lessons))

    sums = np.abs(running[size:] - running[:-size])
    typical = peaks(sums[:: max(1, size // 2)])[int(_TYPICAL * (lessons - 1))]  # as Scale sees them
    everyday = float(np.quantile(sums[:: 1 + len(sums) // 20_000], 0.75)) / 1.15
    recurring, calm = peaks(sums)[[-2, lessons // 4]]
    return typical, recurring, calm, everyday
