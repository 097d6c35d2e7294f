"""Find steps in a made-up sensor, with the firmware on a real MicroPython."""

from argparse import ArgumentParser, Namespace

from stepwatch.cli.output import say
from stepwatch.text import amount, table


def add_arguments(parser: ArgumentParser) -> None:
    """It takes none."""


def run(options: Namespace) -> None:
    from itertools import zip_longest

    from stepwatch.boards.local import unix_port
    from stepwatch.workflows.demo import NOISE, STEPS, replay_demo

    if not unix_port():
        say("No MicroPython could be found, so the firmware runs on CPython.")
    runtime, found = replay_demo()
    say(f"A made-up thermometer with noise {NOISE}, through the firmware on {runtime}:")
    injected = [f"{amount(shift, signed=True)} at row {row}" for row, shift in STEPS.items()]
    alarms = [
        f"{amount(f.shift, signed=True)} at row {f.change_row} (alarm at row {f.row})"
        for f in found
    ]
    print(table(("injected", "found"), list(zip_longest(injected, alarms, fillvalue="nothing"))))
