"""Calibrate on part of the very log that is to be replayed."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from stepwatch.calibration.features import suggestion
from stepwatch.calibration.fit import fit
from stepwatch.calibration.quirks import dead_readings, dropouts
from stepwatch.calibration.recording import LEAST_READINGS
from stepwatch.calibration.target import Target, choose_target, one_in
from stepwatch.calibration.watches import Fitter, Watch, Wishes, fit_watches, limit_watches
from stepwatch.calibration.words import limit_words, recording_warnings
from stepwatch.channel import Channel
from stepwatch.companions.asking import Asked
from stepwatch.companions.fitting import Compared, fit_comparisons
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


class _Plan(NamedTuple):
    recording: Channel
    rows: int
    target: Target
    fit: Fitter


def train_comparisons(
    channels: Sequence[Channel],
    rows: int | None,
    asked: Asked,
    wishes: Mapping[str, Wishes],
    goal: dict[str, Any],
) -> dict[str, Compared]:
    plans = [_plan(channel, rows, goal) for channel in channels]
    arls = {plan.recording.name: plan.target.arl for plan in plans}
    return fit_comparisons([plan.recording for plan in plans], asked, wishes, arls, plans[0].fit)


def train(
    channel: Channel,
    rows: int | None,
    wishes: Wishes,
    goal: dict[str, Any],
    note: Note,
    shares: int = 1,
) -> list[tuple[Channel, Mirror]]:
    """Calibrate on the first `rows`, or on as many as is quick. Return what is to be replayed."""
    if rows is None and tuple(wishes.watch) == ("level",) and not channel._is_on_off:
        count, channel = len(channel.readings), without_fillings(channel)
        if filled := count - len(channel.readings):
            note(f"{channel.name}: left out {counted(filled, 'row')} that only repeat a reading")
    try:
        watches = _fitted(_plan(channel, rows, goal), wishes, shares, note)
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


def _plan(channel: Channel, rows: int | None, goal: dict[str, Any]) -> _Plan:
    length = channel.row_of(len(channel.readings) - 1)
    if rows is not None and not LEAST_READINGS <= rows < length:
        raise StepwatchError(
            f"--train must be at least {LEAST_READINGS} and leave some of the {length:,} rows"
        )
    asked = choose_target(**{**goal, "rate_hz": channel.rate_hz})
    target = asked or one_in(_REACH * max(rows or len(channel.readings), LEAST_READINGS))
    used = min(rows, MOST_READINGS) if rows else min(length, _MOST_UNASKED)
    # With rows and a target, it shows what a board would do.
    fitter: Fitter = fit_whole_log if not rows else fit if asked else fit_first_rows
    return _Plan(channel.first(channel.readings_in(used)), used, target, fitter)


def _fitted(plan: _Plan, wishes: Wishes, shares: int, note: Note) -> list[Watch]:
    recording, used, target, fitter = plan
    watches = fit_watches(recording, shares * target.arl, wishes, fitter)
    if fitter is not fit_whole_log:
        source = f"the first {counted(used, 'row')}"
        for warning in (warning for watch in watches for warning in recording_warnings(watch)):
            note(f"warning: {recording.name}: {warning}")
    else:
        source = f"{counted(used, 'row')} of the log itself, less its clear steps"
        dead = dead_readings(ordinary_runs(dropouts(recording.readings)))
        for watch in watches:
            watch.settings["dead_readings"] = dead
    if "none" not in wishes.watch:
        note(f"{recording.name}: calibrated on {source}, for {target.words}")
    return watches
