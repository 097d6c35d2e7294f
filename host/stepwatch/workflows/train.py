"""Calibrate on part of the very log that is to be replayed."""

from typing import Any

from stepwatch.calibration.quirks import dead_readings
from stepwatch.calibration.recording import LEAST_READINGS, Use
from stepwatch.calibration.target import Target, choose_target, one_in
from stepwatch.calibration.watches import Watch, Wishes, fit_watches
from stepwatch.channel import Channel
from stepwatch.errors import StepwatchError
from stepwatch.workflows.calibrate import MOST_READINGS

# A replay reports to a person at a desk, so unless told otherwise it asks for no more rarity than
# its training rows can speak for: one false alarm in this many times their number. And it lists
# every step, where a board would learn the frequent ones.
_REACH = 10
_MOST_UNASKED = 100_000


def train(
    channel: Channel, rows: int | None, wishes: Wishes, goal: dict[str, Any]
) -> tuple[list[Watch], int, Target]:
    """Calibrate on the first `rows`, or on as many as is quick. Return how many, and the target."""
    length = channel.row_of(len(channel.readings) - 1)
    if rows is not None and not LEAST_READINGS <= rows < length:
        raise StepwatchError(
            f"--train must be at least {LEAST_READINGS} and leave some of the {length:,} rows"
        )
    rate_hz = channel.rate_hz
    target = choose_target(**{**goal, "rate_hz": rate_hz})
    use = Use.SAME_LOG if rows is None else Use.BOARD if target else Use.REST_OF_LOG
    target = target or one_in(_REACH * max(rows or len(channel.readings), LEAST_READINGS))
    rows = min(rows, MOST_READINGS) if rows else min(length, _MOST_UNASKED)
    recording = channel.first(channel.readings_in(rows))
    watches = fit_watches(recording, target.arl, wishes, use=use)
    for watch in watches if use is Use.SAME_LOG else ():
        watch.settings["dead_readings"] = dead_readings(recording.readings, eventful=True)
    return watches, rows, target
