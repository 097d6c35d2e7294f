"""Run the ladder over a recording. The profile is what it has learnt."""

import math
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.lively import ordinary_peaks
from stepwatch.calibration.recording import Recording
from stepwatch.calibration.rung_peaks import WHOLE, RungPeaks
from stepwatch.channel import Channel
from stepwatch.stages.ladder import Ladder
from stepwatch.units import DAY_S
from ustepwatch._numbers import MOST_TIME
from ustepwatch.setup.blocks import first_block, period_readings
from ustepwatch.setup.settings import LEAST_DAY
from ustepwatch.stages.day import Day
from ustepwatch.stages.hours import HOURS, LIVELINESS, MOVE
from ustepwatch.stages.rungs import REMEMBERED, SLOW, caution, margin, rung_lag

_LEAST_CODES = 2.5  # of a coarse sensor make a move
PEAK = 3  # standard deviations, about
_SHAPE_VARIES = 0.3  # by this share at least, from one day to another


def ladder_layout(recording: Recording, arl: float) -> dict[str, Any]:
    day, count = recording.day or 0, len(recording.quiet)
    return {
        "rung_readings": first_block(day, count),
        "learn_readings": period_readings(day, arl),
        "experience": min(count, MOST_TIME),
        "least_move": max(_LEAST_CODES * recording.resolution, PEAK * recording.floor),
    }


def rung_settings(recording: Recording, settings: Mapping[str, Any]) -> dict[str, Any]:
    day, arl, period = recording.day or 0, settings["arl"], settings["learn_readings"]
    found: dict[str, Any] = {}
    has_hours = recording.keeps_time and LEAST_DAY <= day <= MOST_TIME and period >= WHOLE * day
    if has_hours and not settings["fixed_scale"]:
        found["day_readings"] = round(day)
    ladder, measured = climb(recording, {**settings, **found})
    factor = margin(arl, period)
    typical = [ordinary_peaks(peaks[-2 * REMEMBERED :], factor)[0] for peaks in measured]
    floors = np.array([ordinary_peaks(peaks, factor)[1] for peaks in measured])
    if ladder.day and recording.is_lively and len(recording.quiet) >= WHOLE * day:
        found |= _day_settings(ladder.day, recording.channel)
        shape = [ladder.day.reach(rung_lag(ladder.block, rung)) for rung in range(len(floors))]
        floors = np.maximum(floors, _SHAPE_VARIES * np.array(shape))
    peaks = above_noise(typical, recording.floor)
    return found | {"rungs": tuple(_peaks_above(peaks, floors, arl, period))}


def climb(recording: Recording, settings: Mapping[str, Any]) -> tuple[Ladder, list[Floats]]:
    """Return a ladder that has had the recording, and the peaks of each rung that it measured."""
    start_s = recording.channel.start_s() or 0
    measured = RungPeaks({**settings, "start_s": start_s, "start_is_known": True})
    periods = np.array([*measured.by_period(recording.quiet, recording.clocks)])
    return measured.ladder, list(takewhile(len, (peaks[~np.isnan(peaks)] for peaks in periods.T)))


def above_noise(peaks: list[float], floor: float) -> Floats:
    """A sensor that lay still has shown nothing of its noise."""
    least = max(floor, 1e-6 * max(peaks, default=0), 1e-29)
    return np.maximum(peaks, least / np.sqrt(2.0 ** np.arange(len(peaks))))


def duller_rungs(settings: dict[str, Any], move: float) -> list[float]:
    """Return `rungs` with which no slow move of this size is an alarm."""
    block, period = settings["rung_readings"], settings["learn_readings"]
    peaks = np.array(settings.get("rungs", [0]))
    floors = move * np.array([SLOW * rung_lag(block, n) >= period for n in range(len(peaks))])
    floors[-1] = move  # which the longer ones, that the board has yet to learn, start from
    return [float(f"{peak:.4g}") for peak in _peaks_above(peaks, floors, settings["arl"], period)]


def _peaks_above(peaks: Floats, floors: Floats, arl: float, period: int) -> list[float]:
    """Raise typical peaks until their limits clear these `floors`, for life."""
    margins = [margin(arl, period, rung) * caution(REMEMBERED) for rung in range(len(peaks))]
    return np.maximum(peaks, floors / margins).tolist()


def _day_settings(day: Day, channel: Channel) -> dict[str, Any]:
    """A board that is never told the time takes it to be that of the recording's end."""
    assert channel.rate_hz
    start_s = channel.start_s()
    hour = round(channel.rate_hz * DAY_S) / HOURS
    roots = np.maximum(day.mean + np.array(day.hours.table[LIVELINESS : LIVELINESS + HOURS]), 0)
    end_s = (start_s or 0) + (int(channel.clocks()[-1]) + 1) * DAY_S / (hour * HOURS)
    return {
        "day_moves": tuple((hour * np.array(day.hours.table[MOVE : MOVE + HOURS])).tolist()),
        "day_surprises": tuple(np.maximum(hour * roots**2, 1e-29).tolist()),
        "hours_are_utc": start_s is not None,
        "start_s": round(math.fmod(end_s, DAY_S), 3),
    }
