"""Calibrate a board from its history and the verdicts on its alarms."""

import math
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from stepwatch.boards.edits import Edit
from stepwatch.boards.setup import SIDES, Setup, parse_setup, without_limits
from stepwatch.calibration.earlier import earlier_target, earlier_wishes
from stepwatch.calibration.target import choose_target, default_target
from stepwatch.channel import Channel
from stepwatch.companions.fitting import Compared
from stepwatch.database.boards import KnownBoard, find_board
from stepwatch.database.events import Event
from stepwatch.database.schema import reading
from stepwatch.database.series import (
    Series,
    as_one,
    chosen_channels,
    no_history,
    since,
    timed_channel,
)
from stepwatch.database.setups import Snapshot, stored_snapshot
from stepwatch.database.store import select_events
from stepwatch.errors import StepwatchError
from stepwatch.hosted.budget import Budget
from stepwatch.link.clock import iso_time
from stepwatch.on_off import state_word
from stepwatch.profile import ChannelProfile, load_profile, parse_profile, profile_text
from stepwatch.workflows.board import change_board
from stepwatch.workflows.calibrate import MOST_READINGS, Calibration
from stepwatch.workflows.compare import compare_again, with_comparison
from stepwatch.workflows.describe import running_sight, sight_of
from stepwatch.workflows.forecast import Comparison, changes, count, forecast, short_history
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
    risks: list[str] = field(default_factory=list)  # why it may be worse than what runs
    _comparisons: list[Comparison] = field(default_factory=list)
    _calibrations: list[Calibration] = field(default_factory=list)
    _counts: Counter[str] = field(default_factory=Counter)
    _cautions: list[str] = field(default_factory=list)  # the warnings that no calibration has

    def words(self) -> str:
        return forecast(self._counts)

    def apply(self, *, despite_risks: bool = False) -> list[str]:
        """Put it on the board, through the monitor if one is running. Return the warnings."""
        if self.risks and not despite_risks:
            raise StepwatchError(
                f"it was not applied, since {'; '.join(self.risks)}. To apply it all the same, "
                "add --yes (in Python, despite_risks=True)"
            )
        _, warnings = change_board(
            self._database, self._board, Edit(profile=profile_text(self.profiles))
        )
        return warnings


@dataclass
class _Job:
    name: str
    evidence: Evidence
    alarms: list[Event]  # those with no readings too
    earlier: ChannelProfile | None
    wishes: dict[str, Any]
    keeps_floors: bool

    @classmethod
    def of(
        cls,
        channel: Channel,
        alarms: list[Event],
        earlier: ChannelProfile | None,
        given: dict[str, Any],
    ) -> "_Job":
        wishes = earlier_wishes(earlier) if earlier else {}
        if earlier and not given.keys() & _TARGET:
            wishes |= earlier_target(earlier)
        evidence = Evidence.of(channel, alarms)
        return cls(channel.name, evidence, alarms, earlier, wishes | given, "min_step" not in given)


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
        snapshot = stored_snapshot(connection, known)
        earlier = _earlier_profiles(snapshot, profile)
        setup = parse_setup(snapshot.setup_file) or {}
        result, start = Recalibration(database, known), time.time() - last_s if last_s else 0
        profiles, failures, jobs = dict(earlier), [], []
        for name in chosen_channels(known, columns):
            where = "event = 'alarm' AND kind != 'limit' AND board = ? AND channel = ? AND time > ?"
            alarms = [*select_events(connection, where, known.board, name, iso_time(start))]
            given = {**options.get("", {}), **options.get(name, {})}
            given.pop("against", None)
            is_watched = columns or name in earlier or alarms or not _has_limits_alone(known, name)
            if state_word(1, known.channels[name].unit):
                failures.append(
                    f"{name}: it is on or off, and goes on learning how long each lasts"
                )
            elif is_watched or given.keys() & {*SIDES, "watch"}:
                given = given if is_watched else {"watch": "none"} | given
                try:
                    channel = _history(Series(connection, known.board, name), known, alarms, start)
                    if "paces" in setup:
                        channel, share = _as_hosted(channel, setup)
                        given |= {} if name in earlier or given.keys() & _TARGET else share
                    jobs.append(_Job.of(channel, alarms, earlier.get(name), given))
                except StepwatchError as error:
                    failures.append(f"{name}: {error}")
        texts = options.get("", {}).get("against", ())
        evidence, wishes = (
            {job.name: job.evidence for job in jobs},
            {j.name: j.wishes for j in jobs},
        )
        compared, told = compare_again(evidence, wishes, earlier, texts)
        for job in jobs:
            job.evidence = replace(
                job.evidence, compared=[f for f in told if f.channel == job.name]
            )
            try:
                profiles[job.name] = _one(result, snapshot, job, compared[job.name])
            except StepwatchError as error:
                failures.append(f"{job.name}: {error}")
            progress()
    if not result._calibrations:
        alone = f"{known} has only limits: name a channel with --column to watch it for steps too"
        raise StepwatchError(failures[0] if failures else alone)
    result.profiles = [  # without the readings that a calibration holds
        ChannelProfile(
            name,
            one.settings,
            one.rate_hz,
            one.target,
            also=one.also,
            against=compared.get(name, Compared()).against,
        )
        for name, one in profiles.items()
    ]
    result._cautions += (f"left as it is: {failure}" for failure in failures)
    result.warnings += result._cautions
    return result


def _one(result: Recalibration, snapshot: Snapshot, job: _Job, compared: Compared) -> Calibration:
    evidence, wishes, earlier = job.evidence, job.wishes, job.earlier
    channel = evidence.channel
    trial = heed(
        evidence, wishes | {"_shares": compared.shares()}, earlier if job.keeps_floors else None
    )
    # History is expected to hold steps, and the forecast tells what becomes of them.
    warnings = [words for words in trial.calibration.warnings if "is not quiet" not in words]
    calibration = with_comparison(replace(trial.calibration, warnings=warnings), compared)
    unit = result._board.channels[channel.name].unit
    result._calibrations.append(calibration)
    counts = count(evidence, trial, job.alarms)
    before = running_sight(snapshot, channel.name, earlier).step
    comparison = Comparison(channel.name, unit, before, sight_of(calibration).step, counts)
    result._comparisons.append(comparison)
    result._counts.update(counts)
    result.risks += comparison.risks()
    goal = {name: wishes[name] for name in _TARGET & wishes.keys()}
    target = choose_target(**goal, rate_hz=channel.rate_hz) or default_target(channel.rate_hz)
    has_room = len(channel.readings) < (MOST_READINGS - _FOR_OLDER_VERDICTS) / 2  # for more of it
    result._cautions += short_history(channel, target) if calibration._fit and has_room else ()
    result.changes += changes(calibration, earlier, unit)
    result.warnings += (f"{channel.name}: {warning}" for warning in calibration.warnings)
    return calibration


def _as_hosted(channel: Channel, setup: Setup) -> tuple[Channel, dict[str, float]]:
    """Return a history at its sensor's own pace, and that sensor's share of the house's budget."""
    assert channel._times is not None and channel.rate_hz
    every = max(round(channel.rate_hz / setup["paces"].get(channel.name, channel.rate_hz)), 1)
    times, readings = channel._times[::every], channel.readings[::every]
    rate_hz = channel.rate_hz / every
    arl = Budget(**setup.get("budget", {})).arl(rate_hz, len(setup["paces"]))
    return timed_channel(channel.name, times, readings, rate_hz), {"arl": arl}


def _has_limits_alone(board: KnownBoard, name: str) -> bool:
    channel = board.channels[name]
    return not channel._has_scale and channel.state != "uncalibrated"


def _earlier_profiles(snapshot: Snapshot, path: str | Path | None) -> dict[str, ChannelProfile]:
    board = snapshot.board
    if path:
        profiles = load_profile(path)
    elif board._profile == "none":
        return {}
    elif snapshot.profile_file:
        profiles = parse_profile(snapshot.profile_file)
    else:
        raise StepwatchError(
            f"{board} has not sent its profile, which says what to watch: name that file with "
            "`stepwatch calibrate --profile`, or update the board with `stepwatch flash`"
        )
    if len(profiles) == len(board.channels) == 1:  # as the board pairs them
        profiles = [replace(profiles[0], name=next(iter(board.channels)))]
    if snapshot.setup_file:  # then its limits are there, and may have changed since
        profiles = without_limits(profiles)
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
