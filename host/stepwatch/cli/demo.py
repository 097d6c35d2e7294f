"""Try the whole path on a simulated board."""

from argparse import ArgumentParser, Namespace

from stepwatch.cli.output import print_topics, say
from stepwatch.text import amount, table


def add_arguments(parser: ArgumentParser) -> None:
    """It takes none."""


def run(options: Namespace) -> None:
    from pathlib import Path
    from tempfile import TemporaryDirectory

    from stepwatch.boards.simulated import can_simulate
    from stepwatch.workflows.demo import LEVEL, NOISE, STEPS, board_demo, replay_demo

    say(f"A made-up sensor reads {LEVEL:,} with noise of {NOISE}, and later steps.")
    if can_simulate():
        say("The board is simulated: it is the real firmware, on MicroPython's unix port.")
        with TemporaryDirectory(prefix="stepwatch-") as folder:
            found = board_demo(
                Path(folder),
                lambda command: say(f"$ {command}"),
                lambda calibration: print_topics(calibration._summary),
            )
    else:
        runtime, found = replay_demo()
        say(f"No board can be simulated here, so only the firmware's detector ran, on {runtime}.")
    rows = []
    for step, injected in enumerate((0, *STEPS), -1):
        alarms = [
            f"{amount(alarm.shift, signed=True)} after {alarm.delay_s:.2f} s"
            for alarm in found
            if alarm.step == step
        ]
        rows.append((f"{injected:+}" if injected else "nothing", ", ".join(alarms) or "nothing"))
    say()
    print(table(("injected", "found"), rows))
