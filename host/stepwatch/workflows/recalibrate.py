"""Calibrate a board from its history and the verdicts on its alarms."""

import math
import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from stepwatch.calibration.earlier import earlier_target, earlier_wishes
from stepwatch.channel import Channel
from stepwatch.database.boards import KnownBoard, find_board, stored_profile
from stepwatch.database.events import Event
from stepwatch.database.schema import reading
from stepwatch.database.series import Series, as_one, chosen_channels, no_history, since
from stepwatch.database.store import select_events
from stepwatch.errors import StepwatchError
from stepwatch.link.clock import iso_time
from stepwatch.profile import ChannelProfile, load_profile, profile_text
from stepwatch.workflows.apply import apply_profile
from stepwatch.workflows.calibrate import MOST_READINGS, Calibration
from stepwatch.workflows.forecast import changes, count, forecast
from stepwatch.workflows.heed import Evidence, heed

_FOR_OLDER_VERDICTS = MOST_READINGS // 5
_ROUND_A_VERDICT = 2000  # readings on each side
_TARGET = {"false_alarms", "arl", "alpha", "horizon"}


@dataclass
class Recalibration:
    """A new profile for a board, and what it would have made of the alarms in its history."""

    _database: str | Path
    _board: KnownBoard
    profiles: list[ChannelProfile] = field(default_factory=list)  # for `save_profile`
    changes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _calibrations: list[Calibration] = field(default_factory=list)
    _counts: Counter[str] = field(default_factory=Counter)
    _failures: list[str] = field(default_factory=list)

    def words(self) -> str:
        return forecast(self._counts)

    def apply(self) -> list[str]:
        """Flash it, through the monitor if one is running. Return the warnings."""
        return apply_profile(self._database, self._board, profile_text(self.profiles))


def recalibrate(
    database: str | Path = "stepwatch.db",
    board: str | None = None,
    *,
    columns: Sequence[str | int] = (),
    last_s: float | None = None,
    profile: str | Path | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    progress: Callable[[], object] = lambda: None,
) -> Recalibration:
    """What `options` leave out stays as in the board's profile. The name "" is for all channels."""
    options = options or {}
    with reading(database) as connection:
        known = find_board(connection, board)
        earlier = _earlier_profiles(connection, known, profile)
        result, start = Recalibration(database, known), time.time() - last_s if last_s else 0
        profiles, failures = dict(earlier), []
        for name in chosen_channels(known, columns):
            where = "event = 'alarm' AND kind != 'limit' AND board = ? AND channel = ? AND time > ?"
            alarms = [*select_events(connection, where, known.board, name, iso_time(start))]
            given = {**options.get("", {}), **options.get(name, {})}
            if columns or name in earlier or alarms or not _has_limits_alone(known, name):
                try:
                    channel = _history(Series(connection, known.board, name), known, alarms, start)
                    profiles[name] = _one(result, channel, alarms, earlier.get(name), given)
                except StepwatchError as error:
                    failures.append(f"{name}: {error}")
            progress()
    if not result._calibrations:
        alone = f"{known} has only limits: name a channel with --column to watch it for steps too"
        raise StepwatchError(failures[0] if failures else alone)
    result.profiles = [  # without the readings that a calibration holds
        ChannelProfile(one.name, one.settings, one.rate_hz, one.target, also=one.also)
        for one in profiles.values()
    ]
    result._failures = [f"left as it is: {failure}" for failure in failures]
    result.warnings += result._failures
    return result


def _one(
    result: Recalibration,
    channel: Channel,
    alarms: list[Event],
    earlier: ChannelProfile | None,
    given: dict[str, Any],
) -> Calibration:
    wishes = earlier_wishes(earlier) if earlier else {}
    if earlier and not given.keys() & _TARGET:
        wishes |= earlier_target(earlier)
    evidence = Evidence.of(channel, alarms)
    trial = heed(evidence, wishes | given, None if "min_step" in given else earlier)
    # History is expected to hold steps, and the forecast tells what becomes of them.
    warnings = [words for words in trial.calibration.warnings if "is not quiet" not in words]
    calibration = replace(trial.calibration, warnings=warnings)
    unit = result._board.channels[channel.name].unit
    result._calibrations.append(calibration)
    result._counts.update(count(evidence, trial, alarms))
    result.changes += changes(calibration, earlier, unit)
    result.warnings += (f"{channel.name}: {warning}" for warning in calibration.warnings)
    return calibration


def _has_limits_alone(board: KnownBoard, name: str) -> bool:
    channel = board.channels[name]
    return not channel._has_scale and channel.state != "uncalibrated"


def _earlier_profiles(
    connection: sqlite3.Connection, board: KnownBoard, path: str | Path | None
) -> dict[str, ChannelProfile]:
    if path:
        profiles = load_profile(path)
    elif board._profile == "none":
        return {}
    elif text := stored_profile(connection, board):
        with TemporaryDirectory(prefix="stepwatch-") as folder:
            Path(folder, "profile.json").write_text(text, encoding="utf-8")
            profiles = load_profile(Path(folder, "profile.json"))
    else:
        raise StepwatchError(
            f"{board} has not sent its profile, which says what to watch: name that file with "
            "`stepwatch calibrate --profile`, or update the board with `stepwatch flash`"
        )
    if len(profiles) == len(board.channels) == 1:  # as the board pairs them
        profiles = [replace(profiles[0], name=next(iter(board.channels)))]
    return {profile.name: profile for profile in profiles}


def _history(series: Series, board: KnownBoard, alarms: list[Event], start: float) -> Channel:
    """Return the latest readings, and those round each older alarm that has a verdict."""
    runs = series.runs(start, math.inf, MOST_READINGS - _FOR_OLDER_VERDICTS)
    if not runs:
        raise no_history(board)
    room, reach_s, oldest = _FOR_OLDER_VERDICTS, _ROUND_A_VERDICT / runs[-1].rate_hz, runs[0].start
    for alarm in sorted(alarms, key=Event.seconds, reverse=True):
        if alarm.verdict and alarm.change_seconds() - reach_s < oldest and room > 0:
            more = series.runs(alarm.change_seconds() - reach_s, alarm.seconds() + reach_s, room)
            room -= sum(len(run.values) for run in more)
            runs += more if room >= 0 else []
    return since(as_one(series.channel, runs), start)
