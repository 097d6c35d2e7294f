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
from stepwatch.calibration.recording import Recording, Use, examine
from stepwatch.calibration.rungs import ladder_settings
from stepwatch.calibration.sizes import size_settings
from stepwatch.calibration.stays import range_settings
from stepwatch.calibration.threshold import simulated_threshold
from stepwatch.channel import Channel, as_channel
from stepwatch.errors import StepwatchError
from stepwatch.stages.filters import run_lengths
from ustepwatch.setup.checks import checked

Settings = dict[str, Any]

_SOON_OUTGROWN = 1000  # readings
_FAR = 50  # a target so many times the recording gets the whole of its margins
_LIVELY_HISTORY = 16  # of Dyadic, whose longer lags the ladder serves better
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
    readings: Channel | Floats,
    arl: float,
    wishes: Settings,
    seed: int = 0,
    *,
    use: Use = Use.BOARD,
    least_noise: float = 0,
    stays: bool = True,
) -> Fit:
    """Return settings for `arl` readings between false alarms. `wishes` are settings to keep.

    `stays` tells whether the level has a range of its own, as a heading that goes round has not.
    """
    settings: Settings = _checked_wishes(wishes, seed) | {"arl": arl}
    channel = as_channel(readings)
    recording = examine(channel, arl, settings, use, least_noise)
    follows_noise = not (use is Use.SAME_LOG or settings["fixed_scale"])
    settings |= ladder_settings(recording, channel, settings)
    settings |= _guard_settings(recording, settings)
    settings |= _core_settings(recording, settings, seed, follows_noise)
    if follows_noise:
        settings |= _jitter_settings(recording, settings)
    settings |= cycle_settings(recording.quiet, recording.period, settings["day_readings"])
    settings |= size_settings(recording.quiet, settings)
    if use is Use.BOARD:
        settings |= {"recovers": not settings["fixed_scale"]}
        settings |= range_settings(recording, settings) if stays else {}
    return Fit(_as_written(settings), recording)


def _checked_wishes(wishes: Settings, seed: int) -> Settings:
    if not 0 <= seed < 2**63:
        raise StepwatchError("--seed must be a whole number, 0 or more")
    try:
        return checked({"noise": [1], **wishes})
    except ValueError as error:
        raise StepwatchError(str(error)) from None


def _guard_settings(recording: Recording, settings: Settings) -> Settings:
    values, stuck = recording.values, recording.still & ~recording.resting
    day = recording.day if recording.is_lively else None
    stuck_readings = quirks.stuck_readings(
        values[~recording.still], recording.resolution, settings["arl"], day
    )
    longest = int(run_lengths(stuck).max())
    if recording.use is Use.SAME_LOG and longest > len(values) / 4:
        stuck_readings = min(stuck_readings or longest, longest // 2)
    return {
        "spike_size": max(recording.spikes.size, 3 * recording.floor),
        "spike_readings": recording.spikes.readings,
        "dead_readings": quirks.dead_readings(recording.readings),
        "stuck_readings": stuck_readings,
        "rails": quirks.rails(values[~stuck], recording.spikes),
        "rail_readings": quirks.rail_readings(stuck_readings, recording.day),
        "rests": tuple(np.unique(values[recording.resting]).tolist()),
    }


def _core_settings(
    recording: Recording, settings: Settings, seed: int, follows_noise: bool
) -> Settings:
    """Measure the noise for the paper's detector, whose threshold holds only if that is steady."""
    quiet, arl = recording.quiet, settings["arl"]
    arl /= 1 if settings["direction"] == "both" else 2
    threshold = simulated_threshold(arl, settings["detector"], settings["window"], seed)
    found: Settings = {"threshold": threshold}
    if recording.is_lively:
        noise = measure_lively(quiet, recording.clocks, settings, threshold, recording.floor)
        found["history"] = _LIVELY_HISTORY
    else:
        beyond = 1 if recording.use is Use.SAME_LOG else settings["arl"] / len(quiet)
        reach = min(1, max(0, math.log(beyond, _FAR)))
        # Learning soon makes up for a very short recording.
        doubt = 0.5 if follows_noise and len(quiet) < _SOON_OUTGROWN else 1
        noise = measure_noise(quiet, threshold, recording.floor, reach, doubt)
    if recording.is_lively or noise.drift_readings < len(quiet):  # or it has no drift to blame
        found["gap_readings"] = gap_readings(noise.drift_readings)
    return found | {
        "noise": tuple(np.maximum(noise.deviations, _TINIEST)),
        "drift_readings": noise.drift_readings,
    }


def _jitter_settings(recording: Recording, settings: Settings) -> Settings:
    found: Settings = {"settle_readings": _SETTLE_READINGS}
    # With the day's shape, the ladder follows a sensor's noise by itself.
    if not recording.resolution and not settings["day_moves"]:
        # Where wander sets the limits, they have room for much more jitter as they are.
        found["jitter"] = max(usual_jitter(recording.quiet), float(settings["noise"][0]) / 4)
    return found


def _as_written(settings: Settings) -> Settings:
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
