"""Calibration's steps, put together to list every step of a log. A board learns frequent ones."""

import math

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration import fit, rungs
from stepwatch.calibration.fit import Fit, Settings
from stepwatch.calibration.lively import gap_readings, moves_all_day
from stepwatch.calibration.quirks import coarse_resolution, rail_readings
from stepwatch.calibration.recording import Recording, examine, without_steps
from stepwatch.calibration.sizes import size_settings
from stepwatch.calibration.steps import allan_deviation, contrasts, usual_deviation
from stepwatch.channel import Channel
from stepwatch.stages.filters import run_lengths
from stepwatch.survey.plain_steps import SWITCH_CODES, is_switch

_MOST_REPEATS = 0.7  # of its readings, for a sensor that can be seen to stick
_LIKELY = 5.0  # standard deviations make a step, where steps are expected
_PERIODS = 8  # of learning in a log, since a target of a few logs is all that is asked
_ORDINARY_MOVES = 5  # from one reading to the next make a move, in a log that mostly repeats
_EVERYDAY_MARGIN = 1.1


def fit_first_rows(channel: Channel, arl: float, wishes: Settings, kind: str) -> Fit:
    """Fit quiet rows, for those that follow them."""
    settings = fit.first_settings(arl, wishes)
    recording = examine(channel, settings, kind)
    if not moves_all_day(recording.quiet, recording.day):
        recording = without_steps(recording)
    # A steady log has a fixed scale, so that no step is ever learnt as normal.
    scale = {"fixed_scale": settings["fixed_scale"] or not recording.is_lively}
    settings |= _ladder_layout(recording, arl)
    settings |= rungs.rung_settings(recording, settings | scale)
    settings |= fit.guard_settings(recording, arl)
    settings |= fit.core_settings(recording, settings, arl)
    settings |= fit.jitter_settings(recording, settings)
    settings |= size_settings(recording.quiet, settings)
    return Fit(fit.as_written(settings | scale), recording)


def fit_whole_log(channel: Channel, arl: float, wishes: Settings, kind: str) -> Fit:
    """Fit the very rows whose changes are to be found, and beyond which there is nothing."""
    settings = fit.first_settings(arl, wishes) | {"fixed_scale": True}
    recording = without_steps(examine(channel, settings, kind, _MOST_REPEATS, _resolution), _LIKELY)
    settings |= _ladder_layout(recording, arl)
    settings |= _rung_settings(recording, settings)
    settings |= fit.guard_settings(recording, arl)
    if (longest := int(run_lengths(recording.stuck).max())) > len(recording.values) / 4:
        stuck = min(settings["stuck_readings"] or longest, longest // 2)
        settings |= {"stuck_readings": stuck, "rail_readings": rail_readings(stuck, recording.day)}
    settings |= fit.core_settings(recording, settings, len(recording.quiet))
    settings = fit.as_written(settings | size_settings(recording.quiet, settings))
    if kind == "spread":
        settings = fit.as_written(settings | _among_many_changes(recording, settings["threshold"]))
    return Fit(settings, recording)


def _resolution(moving: Floats) -> float:
    most = float(np.ptp(moving)) / SWITCH_CODES if is_switch(moving) else math.inf
    return min(coarse_resolution(moving), most)


def _ladder_layout(recording: Recording, arl: float) -> Settings:
    layout = rungs.ladder_layout(recording, arl)
    period = min(layout["learn_readings"], len(recording.quiet) // _PERIODS)
    return layout | {"learn_readings": max(16, period)}


def _rung_settings(recording: Recording, settings: Settings) -> Settings:
    """The higher peaks are the changes to be found, so only the middle one counts."""
    least_move, moves = settings["least_move"], np.abs(np.diff(recording.quiet))
    if recording.resolution and moves.any():
        # Such a log may lie still for most of its periods, which then show nothing of its noise.
        least_move = max(least_move, _ORDINARY_MOVES * float(np.median(moves[moves > 0])))
    typical = [float(np.median(peaks)) for peaks in rungs.climb(recording, settings)[1]]
    # Nor does a calm period show anything of a rough stretch elsewhere.
    noise = allan_deviation(recording.quiet, 1) * math.sqrt(2 / settings["rung_readings"])
    peaks = rungs.above_noise(typical, max(recording.floor, rungs.PEAK * noise))
    return {"least_move": least_move, "rungs": tuple(peaks.tolist())}


def _among_many_changes(recording: Recording, threshold: float) -> Settings:
    """A log of something that shakes has more changes than could be taken out one by one.

    Typical differences between neighbouring means are swayed little by changes that are far apart.
    """
    values, floor = recording.values, recording.least_noise
    sizes = 1 << np.arange(max(1, len(values) // 16).bit_length())
    typical = np.array([usual_deviation(contrasts(values, size)) / 2**0.5 for size in sizes])
    typical = np.maximum(typical, max(floor, 0.8 * typical[0]) / np.sqrt(sizes))
    typical *= _EVERYDAY_MARGIN + threshold**2 * sizes / (3 * len(values))
    # Where longer means stop helping, the level itself has begun to move.
    drift_readings = 4 * int(sizes[typical.argmin()])
    return {
        "noise": tuple(np.minimum.accumulate(typical)),
        "drift_readings": drift_readings,
        "gap_readings": gap_readings(drift_readings),
        "spike_size": 3 * typical[0],
        "spike_readings": 1,  # the block in which the level steps
        "settle_readings": 3,
    }
