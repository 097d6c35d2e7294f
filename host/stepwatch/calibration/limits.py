"""Plain limits: their settings, and what a recording makes of them."""

import math
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration import quirks
from stepwatch.calibration.steps import usual_deviation
from stepwatch.errors import StepwatchError
from stepwatch.stages.filters import whole_runs

_CLEARLY_BACK = 4  # times the noise
_CODES_BACK = 1.5
_LEAST_VISITS = 3  # within a limit, to show how long they last


def check_limits(above: float | None, below: float | None, hold_s: float | None) -> None:
    for name, limit in (("--above", above), ("--below", below)):
        if limit is not None and not abs(limit) < 1e24:
            raise StepwatchError(f"{name} must be a number in the sensor's units")
    if above is not None and below is not None and above <= below:
        raise StepwatchError(
            f"every reading is above {above:g} or below {below:g}: swap --above and --below"
        )
    if hold_s is not None and not 0 <= hold_s < math.inf:
        raise StepwatchError("--hold must be a time, such as 5min")


def limit_settings(values: Floats, side: str, limit: float, hold: int) -> dict[str, Any]:
    """A reading counts as back where the sensor ordinarily is when it is within the limit."""
    settings = {side: limit, "clear_readings": max(1, hold)}
    if hold:
        settings["hold_readings"] = hold
    is_inside = _excess(values, settings) <= 0
    visits = whole_runs(is_inside)
    if len(visits) >= _LEAST_VISITS and visits.max() < hold:  # as a daily job's, so none would do
        settings["clear_readings"] = max(2, int(np.median(visits) / 2))
    inside = values[is_inside]
    if len(np.unique(inside)) > 3:  # or else it is a switch, whose every move counts
        noise = usual_deviation(np.diff(inside)) / 2**0.5
        back = max(_CLEARLY_BACK * noise, _CODES_BACK * quirks.coarse_resolution(inside))
        room = abs(float(np.median(inside)) - limit)
        settings["hysteresis"] = float(f"{min(back, room / 2):.3g}")
    return settings


def excursions(readings: Floats, settings: dict[str, Any]) -> list[int]:
    """Return the length of each stretch beyond a limit."""
    return whole_runs(_excess(readings[np.isfinite(readings)], settings) > 0).tolist()


def _excess(values: Floats, settings: dict[str, Any]) -> Floats:
    return values - settings["above"] if "above" in settings else settings["below"] - values
