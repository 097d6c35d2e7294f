"""Run the ladder over a recording. The profile is what it has learnt."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.lively import ordinary_peaks
from stepwatch.calibration.recording import Recording, Use
from stepwatch.calibration.steps import allan_deviation
from stepwatch.channel import Channel
from stepwatch.stages.day import Day
from stepwatch.stages.hours import HOURS
from stepwatch.stages.ladder import Ladder
from stepwatch.stages.learner import LEAST_MOVES
from stepwatch.units import DAY_S
from ustepwatch._numbers import MOST_TIME
from ustepwatch.setup.blocks import first_block, period_readings
from ustepwatch.setup.checks import checked
from ustepwatch.setup.settings import LEAST_DAY
from ustepwatch.stages.rungs import REMEMBERED, SLOW, caution, margin, to_whole_period

_PERIODS_OF_A_LOG = 8
_WHOLE = 0.9  # of a period or a day is as good as all of it
_LEAST_CODES = 2.5  # of a coarse sensor make a move
_ORDINARY_MOVES = 5  # from one reading to the next make one, in a log that mostly repeats
_PEAK = 3  # standard deviations, about
_SHAPE_VARIES = 0.3  # by this share at least, from one day to another


def ladder_settings(
    recording: Recording, channel: Channel, wishes: Mapping[str, Any]
) -> dict[str, Any]:
    # At a desk, a steady log has a fixed scale, so that no step is ever learnt as normal.
    is_fixed = wishes["fixed_scale"] or not (recording.use is Use.BOARD or recording.is_lively)
    day, count = recording.day or 0, len(recording.quiet)
    block, period = first_block(day, count), period_readings(day, wishes["arl"])
    settings = {
        "rung_readings": block,
        "learn_readings": period,
        "experience": min(count, MOST_TIME),
        "fixed_scale": is_fixed,
        "least_move": _least_move(recording),
    }
    if recording.use is not Use.BOARD:  # where a target of a few logs is all that is asked
        settings["learn_readings"] = period = max(16, min(period, count // _PERIODS_OF_A_LOG))
    if not is_fixed and LEAST_DAY <= day <= MOST_TIME and period >= _WHOLE * day:
        settings["day_readings"] = round(day)
    start_s = channel.start_s()
    trial = {"fixed_scale": True, "start_s": start_s or 0, "start_is_known": True}
    ladder = Ladder({**wishes, **settings, **trial})
    if ladder.day:
        ladder.day.follows_season = False
    periods = np.array(list(_period_peaks(ladder, recording, period)))
    peaks, floors = _first_limits(periods, recording, margin(wishes["arl"], period))
    if ladder.day and recording.is_lively and count >= _WHOLE * day:
        settings |= _day_settings(ladder.day, channel, start_s)
        shape = [ladder.day.hours.reach(lag) for lag in ladder.lags[: len(floors)].tolist()]
        floors = np.maximum(floors, _SHAPE_VARIES * np.array(shape))
    return settings | {"rungs": tuple(_peaks_above(peaks, floors, wishes["arl"], period))}


def duller_rungs(settings: dict[str, Any], move: float) -> list[float]:
    """Return `rungs` with which no slow move of this size is an alarm."""
    ladder, period = Ladder(checked(settings)), settings["learn_readings"]
    peaks = np.array(settings.get("rungs", [0]))
    floors = move * (SLOW * ladder.lags[: len(peaks)] >= period)
    floors[-1] = move  # which the longer ones, that the board has yet to learn, start from
    return [float(f"{peak:.4g}") for peak in _peaks_above(peaks, floors, settings["arl"], period)]


def _least_move(recording: Recording) -> float:
    least = max(_LEAST_CODES * recording.resolution, _PEAK * recording.floor)
    moves = np.abs(np.diff(recording.quiet))
    if recording.use is Use.SAME_LOG and recording.resolution and moves.any():
        # Such a log may lie still for most of its periods, which then show nothing of its noise.
        return max(least, _ORDINARY_MOVES * float(np.median(moves[moves > 0])))
    return least


def _peaks_above(peaks: Floats, floors: Floats, arl: float, period: int) -> list[float]:
    """Raise typical peaks until their limits clear these `floors`, for life."""
    margins = [margin(arl, period, rung) * caution(REMEMBERED) for rung in range(len(peaks))]
    return np.maximum(peaks, floors / margins).tolist()


def _period_peaks(ladder: Ladder, recording: Recording, period: int) -> Iterator[Floats]:
    """Yield each rung's peak, or NaN while a rung's period goes on."""
    count = len(recording.quiet)
    peaks, weighed = np.zeros((2, len(ladder.lengths)))
    periods = max(1, int(count / period + 1 - _WHOLE))
    growths = [to_whole_period(period / n, min(count / period, 1)) for n in ladder.lengths.tolist()]
    if count < _WHOLE * period:  # lest a peak that was low by chance pass for growth later
        growths = (growths * (1 + np.sqrt(ladder.lengths / count))).tolist()
    parts = (np.array_split(x, periods) for x in (recording.quiet, recording.clocks))
    for values, clocks in zip(*parts, strict=True):
        climb = ladder.try_out(values, clocks, np.ones(len(values)))
        ladder.keep(climb, None)
        for rung, moves in climb.moves.items():
            peaks[rung] = max(peaks[rung], np.abs(moves).max())
            weighed[rung] += len(moves)
        is_over = weighed >= LEAST_MOVES
        yield np.where(is_over, peaks * growths, np.nan)
        peaks[is_over] = weighed[is_over] = 0


def _first_limits(periods: Floats, recording: Recording, factor: float) -> tuple[Floats, Floats]:
    """Return the typical peak and the least limit of each rung that the recording measured."""
    typical, floors = [], []
    for peaks in periods.T:
        peaks = peaks[~np.isnan(peaks)]
        if not len(peaks):
            break
        if recording.use is Use.SAME_LOG:  # whose higher peaks are the changes to be found
            typical.append(float(np.median(peaks)))
            floors.append(0.0)
        else:
            typical.append(ordinary_peaks(peaks[-2 * REMEMBERED :], factor)[0])
            floors.append(ordinary_peaks(peaks, factor)[1])
    # A sensor that lay still has shown nothing of its noise.
    least = max(recording.floor, 1e-6 * max(typical, default=0), 1e-29)
    if recording.use is Use.SAME_LOG:  # nor has a calm period, of a rough stretch elsewhere
        block = first_block(recording.day or 0, len(recording.quiet))
        least = max(least, _PEAK * allan_deviation(recording.quiet, 1) * math.sqrt(2 / block))
    lows = least / np.sqrt(2.0 ** np.arange(len(typical)))
    return np.maximum(typical, lows), np.array(floors)


def _day_settings(day: Day, channel: Channel, start_s: float | None) -> dict[str, Any]:
    """A board that is never told the time takes it to be that of the recording's end."""
    assert channel.rate_hz
    hour = round(channel.rate_hz * DAY_S) / HOURS
    roots = np.maximum(day.mean + np.array(day.hours.liveliness), 0)
    end_s = (start_s or 0) + (int(channel.clocks()[-1]) + 1) * DAY_S / (hour * HOURS)
    return {
        "day_moves": tuple((hour * np.array(day.hours.moves)).tolist()),
        "day_surprises": tuple(np.maximum(hour * roots**2, 1e-29).tolist()),
        "hours_are_utc": start_s is not None,
        "start_s": round(math.fmod(end_s, DAY_S), 3),
    }
