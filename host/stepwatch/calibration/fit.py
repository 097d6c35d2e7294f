"""From one recording to a detector's settings, in a step for each stage."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration import quirks
from stepwatch.calibration.cycles import cycle_settings
from stepwatch.calibration.lively import gap_readings, measure_lively
from stepwatch.calibration.noise import measure_noise, usual_jitter
from stepwatch.calibration.recording import Recording, examine, ordinary_life
from stepwatch.calibration.rungs import ladder_layout, rung_settings
from stepwatch.calibration.sizes import size_settings
from stepwatch.calibration.stays import range_settings
from stepwatch.calibration.threshold import simulated_threshold
from stepwatch.channel import Channel, as_channel
from stepwatch.errors import StepwatchError
from ustepwatch._numbers import MOST_TIME
from ustepwatch.setup.checks import checked

Settings = dict[str, Any]

_SOON_OUTGROWN = 1000  # readings
_FAR = 50  # a target so many times the recording gets the whole of its margins
_LIVELY_HISTORY = 16  # of Dyadic, whose longer lags the ladder serves better
_RUN_IN_PERIODS = 13  # which a recording of two weeks surely holds
_SETTLE_READINGS = 5  # where the noise is followed, which ends a storm
# Users edit these, so a profile shows them even at their defaults.
_ALWAYS_WRITTEN = {"noise", "threshold", "detector", "drift_readings", "spike_size", "min_step"}
_ALWAYS_WRITTEN |= {"spike_readings", "settle_readings", "stuck_readings", "dead_readings"}
_ALWAYS_WRITTEN |= {"direction", "missing"}
_TINIEST = 1e-29  # that a setting may be
_EXACT = {"min_step", "missing", "rails", "rests", "start_s"}
_LEVELS = {"range_highs", "range_lows"}  # which may be far larger than their differences
_DIGITS, _LEVEL_DIGITS = 4, 8


@dataclass(frozen=True)
class Fit:
    settings: Settings
    recording: Recording


def fit(
    readings: Channel | Floats, arl: float, wishes: Settings, kind: str = "level", seed: int = 0
) -> Fit:
    """Return settings for `arl` readings between false alarms. `wishes` are settings to keep.

    The `readings` are already those of the feature that `kind` names.
    """
    if not 0 <= seed < 2**63:
        raise StepwatchError("--seed must be a whole number, 0 or more")
    settings = first_settings(arl, wishes)
    recording = ordinary_life(examine(as_channel(readings), settings, kind), arl)
    settings |= ladder_layout(recording, arl)
    settings |= rung_settings(recording, settings)
    settings |= guard_settings(recording, arl)
    settings |= core_settings(recording, settings, arl, seed)
    settings |= jitter_settings(recording, settings)
    if recording.keeps_time:
        settings |= cycle_settings(recording.quiet, recording.period, settings["day_readings"])
    settings |= size_settings(recording.quiet, settings)
    settings |= {"recovers": not settings["fixed_scale"]}
    if kind != "angle":  # a heading that goes round has no range of its own
        settings |= range_settings(recording, settings)
    if kind == "running":  # wear is slow enough to drag along a range that goes on learning
        settings["range_learns"] = min(_RUN_IN_PERIODS * settings["learn_readings"], MOST_TIME)
    return Fit(as_written(settings), recording)


def first_settings(arl: float, wishes: Settings) -> Settings:
    try:
        return checked({"noise": [1], **wishes}) | {"arl": arl}
    except ValueError as error:
        raise StepwatchError(str(error)) from None


def guard_settings(recording: Recording, arl: float) -> Settings:
    values, still, stuck = recording.values, recording.still, recording.stuck
    day = recording.day if recording.is_lively else None
    stuck_readings = quirks.stuck_readings(values[~still], recording.resolution, arl, day)
    working = recording.spikes.removed(values[~stuck])
    return {
        "spike_size": max(recording.spikes.size, 3 * recording.floor),
        "spike_readings": recording.spikes.readings,
        "dead_readings": quirks.dead_readings(quirks.dropouts(recording.channel.readings)),
        "stuck_readings": stuck_readings,
        "rails": (float(working.min()), float(working.max())),
        "rail_readings": quirks.rail_readings(stuck_readings, recording.day),
        "rests": tuple(np.unique(values[still & ~stuck]).tolist()),
    }


def core_settings(recording: Recording, settings: Settings, life: float, seed: int = 0) -> Settings:
    """Measure the noise for the paper's detector, with margins for a `life` of so many readings."""
    quiet, arl = recording.quiet, settings["arl"]
    arl /= 1 if settings["direction"] == "both" else 2
    threshold = simulated_threshold(arl, settings["detector"], settings["window"], seed)
    found: Settings = {"threshold": threshold}
    if recording.is_lively:
        noise = measure_lively(quiet, recording.clocks, settings, threshold, recording.floor)
        found["history"] = _LIVELY_HISTORY
    else:
        reach = min(1, max(0, math.log(life / len(quiet), _FAR)))
        # Learning soon makes up for a very short recording.
        doubt = 1 if settings["fixed_scale"] or len(quiet) >= _SOON_OUTGROWN else 0.5
        noise = measure_noise(quiet, threshold, recording.floor, reach, doubt)
    if recording.is_lively or noise.drift_readings < len(quiet):  # or it has no drift to blame
        found["gap_readings"] = gap_readings(noise.drift_readings)
    return found | {
        "noise": tuple(np.maximum(noise.deviations, _TINIEST)),
        "drift_readings": noise.drift_readings,
    }


def jitter_settings(recording: Recording, settings: Settings) -> Settings:
    if settings["fixed_scale"]:
        return {}
    found: Settings = {"settle_readings": _SETTLE_READINGS}
    # With the day's shape, the ladder follows a sensor's noise by itself.
    if not recording.resolution and not settings["day_moves"]:
        # Where wander sets the limits, they have room for much more jitter as they are.
        found["jitter"] = max(usual_jitter(recording.quiet), float(settings["noise"][0]) / 4)
    return found


def as_written(settings: Settings) -> Settings:
    """Round what was measured, and leave out the stages that are off."""
    defaults = checked({"noise": [1]})
    kept = (*_ALWAYS_WRITTEN, *["window"] * (settings["detector"] == "windowed"))
    return {
        name: _plain(
            value, None if name in _EXACT else _LEVEL_DIGITS if name in _LEVELS else _DIGITS
        )
        for name, value in settings.items()
        if name in kept or value != defaults[name]
    }


def _plain(value: Any, digits: int | None) -> Any:
    if isinstance(value, tuple):
        return [_plain(one, digits) for one in value]
    if not digits or not isinstance(value, float) or not value:
        return value
    return float(f"{math.copysign(max(abs(value), _TINIEST), value):.{digits}g}")
