"""Turn a quiet recording into a profile."""

from argparse import ArgumentParser, Namespace

from stepwatch.cli.options import (
    TARGET,
    WISHES,
    add_log,
    add_target,
    add_wishes,
    check_window,
    given,
    read_channels,
)
from stepwatch.cli.output import note, print_topics, progress, say
from stepwatch.cli.watchers import each_channel
from ustepwatch._settings import DETECTORS


def add_arguments(parser: ArgumentParser) -> None:
    add_log(parser)
    parser.add_argument(
        "-o", "--output", default="profile.json", metavar="FILE", help="default: profile.json"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the simulations")
    add_target(parser)
    add_wishes(parser, list(DETECTORS))


def run(options: Namespace) -> None:
    from stepwatch.channel import Channel
    from stepwatch.files import refuse_to_overwrite
    from stepwatch.profile import save_profile
    from stepwatch.workflows.calibrate import Calibration, calibrate

    check_window(options)
    refuse_to_overwrite(options.log, options.output)
    channels = read_channels(options)
    chosen = given(options, (*TARGET, *WISHES, "missing", "seed"))
    with progress("Calibrating", len(channels)) as advance:

        def calibrate_one(channel: Channel) -> Calibration:
            try:
                return calibrate(channel, **chosen)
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
    say(f"Wrote {options.output}")
