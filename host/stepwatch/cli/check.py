"""Run a log through the firmware and the host's mirror, and compare them."""

from argparse import ArgumentParser, Namespace

from stepwatch.cli.options import add_detector, add_log, paper_recipe, read_channels
from stepwatch.cli.output import note, say
from stepwatch.text import counted


def add_arguments(parser: ArgumentParser) -> None:
    add_log(parser)
    add_detector(parser)
    parser.add_argument("--port", help="use this board, then reset it (default: run locally)")


def run(options: Namespace) -> int:
    from stepwatch.boards.local import run_module, unix_port
    from stepwatch.boards.replay import on_board
    from stepwatch.workflows.check import check

    if not options.port and not unix_port():
        note("warning: no MicroPython is installed, so the firmware runs on CPython")
    runner = on_board(options.port) if options.port else run_module
    recipe = paper_recipe(options)
    differed = False
    for channel in read_channels(options):
        result = check(channel.readings, recipe, runner)
        sides = f"{channel.name}: the firmware on {result.runtime} and the mirror"
        if result.difference:
            differed = True
            say(f"{sides} DIFFER at {result.difference}")
        else:
            extent = f"{counted(len(channel.readings), 'row')}, {counted(result.alarms, 'alarm')}"
            say(f"{sides} agree: {extent}")
        for row in result.ties:
            say(f"  row {row:,}: a tie within rounding, not a real difference")
    return int(differed)
