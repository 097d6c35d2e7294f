"""Put all that a monitor keeps into one file, even while it runs."""

from argparse import ArgumentParser, Namespace

from stepwatch.cli.options import add_database
from stepwatch.cli.output import note, say
from stepwatch.text import counted


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a new file, or an earlier backup to replace")
    add_database(parser)


def run(options: Namespace) -> None:
    from stepwatch.workflows.backup import back_up

    boards = back_up(options.database, options.file)
    say(f"{options.file} holds {options.database}, with {counted(len(boards), 'board')}.")
    note(
        "It holds keys, so keep it private. Files that you wrote, such as stepwatch.toml and "
        "sensor files, are not in it. `stepwatch restore` is the way back."
    )
