"""Bring back a backup, on this computer or another."""

from argparse import ArgumentParser, Namespace

from stepwatch.cli.options import add_database
from stepwatch.cli.output import note, say
from stepwatch.text import counted


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a file from `stepwatch backup`")
    add_database(parser)


def run(options: Namespace) -> None:
    from stepwatch.hosted.carrier import is_hosted
    from stepwatch.link.ports import WIFI
    from stepwatch.workflows.backup import restore

    boards, aside = restore(options.file, options.database)
    if aside:
        note(f"warning: what an earlier {options.database} had left is now in {aside}")
    say(f"{options.database} is restored, with {counted(len(boards), 'board')}.")
    for board in boards:
        if is_hosted(board.port):
            say(f"{board} ran on the computer: give the monitor the same sensors")
        elif board.port.startswith(WIFI):
            say(f"{board} calls the old address: take that over, or flash it with --wifi and --to")
        else:
            say(f"{board} was on {board.port}: give the monitor its --port here")
    say("Next: stop the old monitor, if it runs, and start `stepwatch monitor` here")
