"""Turn a recording of ordinary life into a profile."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from stepwatch.cli.detector_choice import each_channel
from stepwatch.cli.options import (
    TARGET,
    WISHES,
    add_log,
    add_target,
    add_wishes,
    check_window,
    given,
    life_of,
    read_channels,
)
from stepwatch.cli.output import note, print_topics, progress, say
from stepwatch.errors import StepwatchError
from stepwatch.extras import require
from stepwatch.text import shell_word
from ustepwatch._settings import DETECTORS


def add_arguments(parser: ArgumentParser) -> None:
    add_log(parser)
    parser.add_argument(
        "-o", "--output", default="profile.json", metavar="FILE", help="default: profile.json"
    )
    parser.add_argument("--report", metavar="FILE", help="also write an HTML page with pictures")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the simulations")
    add_target(parser)
    add_wishes(parser, list(DETECTORS))


def run(options: Namespace) -> None:
    from stepwatch.channel import Channel
    from stepwatch.files import refuse_to_overwrite
    from stepwatch.pictures.saving import save_report
    from stepwatch.profile import save_profile
    from stepwatch.workflows.calibrate import Calibration, calibrate

    check_window(options)
    refuse_to_overwrite(options.log, options.output, options.report)
    if options.report:
        require("plot", "a report")
        if Path(options.report).resolve() == Path(options.output).resolve():
            raise StepwatchError("--report and --output name one file: give each its own")
    channels = read_channels(options)
    chosen = given(options, (*TARGET, *WISHES, "missing", "seed"))
    lives = {channel: life_of(channel, channels, options) for channel in channels}
    with progress("Calibrating", len(channels)) as advance:

        def calibrate_one(channel: Channel) -> Calibration:
            try:
                return calibrate(channel, **chosen, **lives[channel])
            finally:
                advance()

        calibrations = each_channel(channels, calibrate_one)
    save_profile(options.output, calibrations)
    for calibration in calibrations:
        say(calibration.name)
        print_topics(calibration._summary)
        for warning in calibration.warnings:
            note(f"warning: {calibration.name}: {warning}")
        say()
    if options.report:
        save_report(options.report, calibrations, options.output)
    say(f"Wrote {' and '.join(filter(None, [options.output, options.report]))}")
    say(f"Next: stepwatch flash --profile {shell_word(options.output)}")
