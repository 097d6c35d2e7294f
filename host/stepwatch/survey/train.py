"""Calibrate on part of the very log that is to be replayed."""

from collections.abc import Callable
from typing import Any

from stepwatch.calibration.features import suggestion
from stepwatch.calibration.fit import fit
from stepwatch.calibration.quirks import dead_readings, dropouts
from stepwatch.calibration.recording import LEAST_READINGS
from stepwatch.calibration.target import choose_target, one_in
from stepwatch.calibration.watches import Watch, Wishes, fit_watches, limit_watches
from stepwatch.calibration.words import limit_words, recording_warnings
from stepwatch.channel import Channel
from stepwatch.detectors.mirror import Mirror
from stepwatch.detectors.recipe import Recipe
from stepwatch.errors import StepwatchError, TooLittleError
from stepwatch.survey.fillings import ordinary_runs, without_fillings
from stepwatch.survey.fits import fit_first_rows, fit_whole_log
from stepwatch.text import counted
from stepwatch.workflows.calibrate import MOST_READINGS

# A replay reports to a person at a desk, so unless told otherwise it asks for no more rarity than
# its training rows can speak for: one false alarm in this many times their number.
_REACH = 10
_MOST_UNASKED = 100_000

Note = Callable[[str], None]


def train(
    channel: Channel, rows: int | None, wishes: Wishes, goal: dict[str, Any], note: Note
) -> list[tuple[Channel, Mirror]]:
    """Calibrate on the first `rows`, or on as many as is quick. Return what is to be replayed."""
    if rows is None and tuple(wishes.watch) == ("level",):
        count, channel = len(channel.readings), without_fillings(channel)
        if filled := count - len(channel.readings):
            note(f"{channel.name}: left out {counted(filled, 'row')} that only repeat a reading")
    try:
        watches = _fitted(channel, rows, wishes, goal, note)
    except TooLittleError as error:
        if not (watches := limit_watches(channel, wishes)):
            raise
        note(f"warning: {channel.name}: only its limits are watched, since {error}")
    watched = [(channel, Recipe.for_settings(watch.settings).mirror()) for watch in watches]
    if "level" in wishes.watch and (advice := suggestion(channel.readings)):
        note(f"warning: {channel.name}: {advice}")
    for watch in watches:
        if not watch.fit:
            note(f"{channel.name}: watching {limit_words(watch.settings, channel.rate_hz)}")
    return watched


def _fitted(
    channel: Channel, rows: int | None, wishes: Wishes, goal: dict[str, Any], note: Note
) -> list[Watch]:
    length = channel.row_of(len(channel.readings) - 1)
    if rows is not None and not LEAST_READINGS <= rows < length:
        raise StepwatchError(
            f"--train must be at least {LEAST_READINGS} and leave some of the {length:,} rows"
        )
    asked = choose_target(**{**goal, "rate_hz": channel.rate_hz})
    target = asked or one_in(_REACH * max(rows or len(channel.readings), LEAST_READINGS))
    used = min(rows, MOST_READINGS) if rows else min(length, _MOST_UNASKED)
    recording = channel.first(channel.readings_in(used))
    if rows:  # with a target, it shows what a board would do
        watches = fit_watches(recording, target.arl, wishes, fit if asked else fit_first_rows)
        source = f"the first {counted(used, 'row')}"
        for warning in (warning for watch in watches for warning in recording_warnings(watch)):
            note(f"warning: {channel.name}: {warning}")
    else:
        watches = fit_watches(recording, target.arl, wishes, fit_whole_log)
        source = f"{counted(used, 'row')} of the log itself, less its clear steps"
        dead = dead_readings(ordinary_runs(dropouts(recording.readings)))
        for watch in watches:
            watch.settings["dead_readings"] = dead
    if "none" not in wishes.watch:
        note(f"{channel.name}: calibrated on {source}, for {target.words}")
    return watches
