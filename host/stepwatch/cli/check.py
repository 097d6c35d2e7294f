"""Check that a board raises the same alarms on a log as `detect` does."""

from argparse import ArgumentParser, Namespace

from stepwatch.cli import detector_choice
from stepwatch.cli.output import note, say
from stepwatch.text import counted


def add_arguments(parser: ArgumentParser) -> None:
    detector_choice.add_arguments(parser)
    parser.add_argument("--port", help="use this board, then reset it (default: run locally)")


def run(options: Namespace) -> int:
    from stepwatch.boards.local import unix_port
    from stepwatch.workflows.check import check

    if not options.port and not unix_port():
        note("warning: no MicroPython is installed, so the firmware runs on CPython")
    differed = False
    for channel, detector in detector_choice.chosen_detectors(options):
        result = check(channel, detector, port=options.port)
        if options.port and not result.is_installed:
            note("warning: the board has no stepwatch installed, so it ran this computer's copy")
        firmware = "the installed firmware" if result.is_installed else "the firmware"
        subject = channel.name + detector._subject()
        sides = f"{subject}: {firmware} on {result.runtime} and the mirror"
        if result.difference:
            differed = True
            say(f"{sides} DIFFER at {result.difference}")
        else:
            extent = f"{counted(len(channel.readings), 'row')}, {counted(result.alarms, 'alarm')}"
            say(f"{sides} agree: {extent}")
        for row in result.ties:
            say(f"  row {row:,}: a tie within rounding, not a real difference")
    return int(differed)
