"""One of the paper's detectors alone, with no profile: the line to paste into a program."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.fit import Fit
from stepwatch.calibration.sensitivity import Delay, has_wander, measure_delays
from stepwatch.detectors.recipe import Recipe
from ustepwatch.setup.checks import checked
from ustepwatch.setup.settings import DETECTORS

_DIGITS = 3
_LEAST_READINGS = 1000  # that can show a sensor to be steady
_WELL_MEASURED = 256  # means of a length, in the recording
_RARE_PEAK = 10  # times the recording, in which Gaussian noise peaks no higher
_STANDARD_ERRORS = 3  # by which the noise may have been measured too low
_MOST_ALARMS = 3  # times those that the target allows in the recording
_TRIALS = 40
_MOST_BEFORE = 2000  # readings, and as many after a trial step
_MOST_MARGIN = 1.5  # on the standard deviation. Noise that needs more is not the paper's
_NEEDS_A_STAGE = ("min_step", "hold_readings", "missing", "block")


def bare_recipe(detector: str, window: int, sigma: float, threshold: float) -> Recipe:
    """Its numbers are rounded up, so that a false alarm is no likelier for being printed."""
    sizes = {"window": window} if detector == "windowed" else {}
    options = {"sigma": _rounded_up(sigma), **sizes, "threshold": _rounded_up(threshold)}
    return Recipe(DETECTORS[detector], options)


def line(recipe: Recipe) -> str:
    return f"{recipe.name}({', '.join(f'{name}={x!r}' for name, x in recipe.options.items())})"


def steady_recipe(result: Fit, settings: Mapping[str, Any]) -> Recipe | None:
    """Return a detector that does the profile's work, if the recording needs no stage."""
    recording, count = result.recording, len(result.recording.values)
    is_plain = settings.get("watch", "level") == "level" and settings["direction"] == "both"
    is_steady = settings["drift_readings"] >= count >= _LEAST_READINGS and not has_wander(recording)
    has_events = recording.steps or recording.period or recording.still.any()
    if has_events or not (is_plain and is_steady) or any(map(settings.get, _NEEDS_A_STAGE)):
        return None
    measured = settings["noise"][: max(count // _WELL_MEASURED, 1).bit_length()]
    sigma = max(deviation * 2 ** (octave / 2) for octave, deviation in enumerate(measured))
    sigma = max(sigma, recording.values.std() * (1 + _STANDARD_ERRORS / math.sqrt(2 * count)))
    furthest = np.abs(recording.values - recording.values.mean()).max()
    has_spike = furthest > sigma * math.sqrt(2 * math.log(_RARE_PEAK * count))
    if has_spike or sigma > _MOST_MARGIN * recording.values.std():
        return None
    recipe = bare_recipe(
        settings["detector"], settings.get("window", 0), sigma, settings["threshold"]
    )
    allowed = _MOST_ALARMS * count / checked(dict(settings))["arl"]
    return recipe if len(recipe.mirror().process(recording.values)) <= allowed else None


def tried_delay(recipe: Recipe, readings: Floats, step: float) -> Delay:
    """Add the step at places all over the readings."""
    before = min(len(readings) // 2, _MOST_BEFORE)
    starts = np.linspace(0, len(readings), _TRIALS, endpoint=False, dtype=int)
    streams = (readings.take(start + np.arange(2 * before), mode="wrap") for start in starts)
    [delay] = measure_delays(recipe.mirror, streams, before, [step])
    return delay


def _rounded_up(number: float) -> float:
    nearest = float(f"{number:.{_DIGITS}g}")
    if nearest >= number:
        return nearest
    last_digit = 10.0 ** (math.floor(math.log10(number)) + 1 - _DIGITS)
    return float(f"{nearest + last_digit:.{_DIGITS}g}")
