"""Turn a recording of ordinary life, or a monitor's history, into a profile."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from stepwatch.cli.detector_choice import each_channel
from stepwatch.cli.options import (
    TARGET,
    WISHES,
    add_against,
    add_log,
    add_target,
    add_wishes,
    check_window,
    duration_s,
    given,
    lives_of,
    read_channels,
)
from stepwatch.cli.output import FEW_CHANNELS, agrees, note, print_topics, progress, say
from stepwatch.errors import StepwatchError
from stepwatch.extras import require
from stepwatch.text import shell_word, table
from ustepwatch.setup.settings import DETECTORS

if TYPE_CHECKING:
    from stepwatch.channel import Channel
    from stepwatch.profile import ChannelProfile
    from stepwatch.workflows.calibrate import Calibration


def add_arguments(parser: ArgumentParser) -> None:
    add_log(parser)
    parser.add_argument(
        "-o", "--output", default="profile.json", metavar="FILE", help="default: profile.json"
    )
    parser.add_argument("--report", metavar="FILE", help="also write an HTML page with pictures")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the simulations")
    parser.add_argument(
        "--block",
        dest="block_s",
        type=duration_s,
        metavar="TIME",
        help="for a high rate, watch the mean and spread of blocks this long",
    )
    add = parser.add_argument_group("with a monitor's database as the log").add_argument
    add("--apply", action="store_true", help="also put it on the board, as that goes on watching")
    add("--yes", action="store_true", help="even if it loses a true alarm, or is much deafer")
    add("--profile", metavar="FILE", help="the board's profile, if it is too old to send it")
    add_target(parser)
    add_wishes(parser, list(DETECTORS))
    add_against(parser)


def run(options: Namespace) -> None:
    from stepwatch.database.schema import is_database
    from stepwatch.files import refuse_to_overwrite

    check_window(options)
    refuse_to_overwrite(options.log, options.output, options.report)
    if options.report:
        require("plot", "a report")
        if Path(options.report).resolve() == Path(options.output).resolve():
            raise StepwatchError("--report and --output name one file: give each its own")
    if is_database(options.log):
        _from_history(options)
    elif options.apply or options.profile or options.yes:
        raise StepwatchError(
            "--apply, --yes and --profile go with a monitor's database, in place of a log"
        )
    else:
        _from_log(options)


def _from_log(options: Namespace) -> None:
    from stepwatch.companions.asking import asked_for
    from stepwatch.workflows.calibrate import calibrate
    from stepwatch.workflows.compare import compare, hint, with_comparison

    channels = read_channels(options)
    if not options.column and any(channel._is_statistic for channel in channels):
        note("a board will meet only the newer kind of rows, so the older are left out")
        channels = [channel for channel in channels if not channel._is_statistic]
    chosen = given(options, (*TARGET, *WISHES, "missing", "seed", "block_s"))
    keywords = {name: chosen | life for name, life in lives_of(channels, options).items()}
    with progress("Calibrating", len(channels)) as advance:
        compared = compare(channels, asked_for(options.against or (), list(keywords)), keywords)

        def calibrate_one(channel: Channel) -> Calibration:
            own = compared[channel.name]
            try:
                return with_comparison(
                    calibrate(channel, **keywords[channel.name], _shares=own.shares()), own
                )
            finally:
                advance()

        calibrations = each_channel(channels, calibrate_one)
    _write_and_tell(options, calibrations, calibrations)
    if not options.against and (gain := hint([one._channel for one in calibrations], keywords)):
        say(gain)
    say(f"Next: stepwatch flash --profile {shell_word(options.output)}")


def _from_history(options: Namespace) -> None:
    from stepwatch.channel import as_channel
    from stepwatch.database.boards import find_board
    from stepwatch.database.schema import reading
    from stepwatch.database.series import chosen_channels
    from stepwatch.workflows.recalibrate import recalibrate

    if options.rate_hz:
        raise StepwatchError("history has its board's rate: leave out --rate")
    with reading(options.log) as connection:
        board = find_board(connection, options.board)
    named = [replace(as_channel([]), name=name) for name in board.channels]
    wishes = lives_of(named, options)
    wishes[""] = given(options, (*TARGET, *WISHES, "seed", "block_s"))
    wishes[""] |= {"missing": options.missing} if options.missing else {}
    wishes[""] |= given(options, ["against"])
    with progress("Calibrating", len(chosen_channels(board, options.column))) as advance:
        chosen = {"columns": options.column, **given(options, ("last_s", "profile"))}
        result = recalibrate(options.log, board.board, **chosen, options=wishes, progress=advance)
    _write_and_tell(options, result.profiles, result._calibrations)
    say()
    rows = [
        (one.name, what, *words)
        for one in result._comparisons
        for what, words in (("smallest step", one.step_words()), ("alarms", one.alarm_words()))
    ]
    print(table(("channel", "", "now", "with this profile"), rows))
    say(result.words())
    for change in result.changes:
        say(change)
    for warning in (*result._cautions, *result.risks):
        note(f"warning: {warning}")
    if not options.apply:
        say("Next: the same command with --apply, which needs no monitor stopped")
        return
    is_sure = options.yes
    if result.risks and not is_sure and sys.stdin.isatty():
        is_sure = agrees("Apply it all the same?")
    with progress("Sending it to the board", None):
        warnings = result.apply(despite_risks=is_sure)
    for warning in warnings:
        note(f"warning: {warning}")
    say(f"{board} now runs it. To go back: stepwatch board {shell_word(str(board))} --undo")


def _write_and_tell(
    options: Namespace, profiles: Sequence[ChannelProfile], calibrations: list[Calibration]
) -> None:
    from stepwatch.pictures.saving import save_report
    from stepwatch.profile import save_profile

    save_profile(options.output, profiles)
    if len(calibrations) > FEW_CHANNELS:
        _tell_briefly(calibrations, options.report)
    else:
        for calibration in calibrations:
            say(calibration.name)
            print_topics(calibration._summary)
            for warning in calibration.warnings:
                note(f"warning: {calibration.name}: {warning}")
            say()
    if options.report:
        save_report(options.report, calibrations, options.output)
    say(f"Wrote {' and '.join(filter(None, [options.output, options.report]))}")


def _tell_briefly(calibrations: list[Calibration], report: str | None) -> None:
    """Give a row to each channel, and explain each kind of warning once."""
    from stepwatch.calibration.summary import ROW_HEADER
    from stepwatch.workflows.compare import TOPIC

    rows, examples = [], dict[str, str]()
    for one in calibrations:
        marks = {one._marks[warning]: warning for warning in one.warnings}
        rows.append((one.name, *one._row, ", ".join(sorted(marks))))
        examples = {mark: f"{one.name}: {words}" for mark, words in marks.items()} | examples
    say(f"Target, on each channel: {' or '.join(dict.fromkeys(c.target for c in calibrations))}")
    print(table(("channel", *ROW_HEADER, "warnings" * bool(examples)), rows), flush=True)
    for one in calibrations:
        if one.against and one.against["settings"]:
            say(f"{one.name} is compared with {dict(one._summary)[TOPIC]}")
    if any(mark.startswith("!") for mark in examples):
        say("A channel marked ! may miss a real failure.")
    for mark in sorted(examples):
        note(f"warning: {mark.removeprefix('! ')}, as on {examples[mark]}")
    say(f"All about each channel is in {report}" if report else "For the rest, add --report FILE")
    say()
