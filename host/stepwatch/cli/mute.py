"""Store a channel's events for a time, but tell nobody."""

from argparse import ArgumentParser, Namespace

from stepwatch.cli.options import add_database, duration_s
from stepwatch.cli.output import say
from stepwatch.times import brief


def _time_or_off(text: str) -> float:
    return 0 if text == "off" else duration_s(text)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a channel, BOARD/CHANNEL, or a whole board")
    parser.add_argument("duration_s", metavar="TIME", type=_time_or_off, help="such as 2h, or off")
    add_database(parser)


def run(options: Namespace) -> None:
    from stepwatch.database.verdicts import mute

    until = mute(options.database, options.name, options.duration_s)
    say(
        f"{options.name} is muted until {brief(until)}" if until else f"{options.name} is not muted"
    )
