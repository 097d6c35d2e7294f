"""Save a board's readings to a CSV file, for calibrating."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from stepwatch.cli.options import add_port, choose_port, duration_s
from stepwatch.cli.output import note, say
from stepwatch.cli.signals import interrupt_on_sigterm
from stepwatch.text import counted, shell_word

if TYPE_CHECKING:
    from stepwatch.workflows.record import Recording


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="the CSV file to create")
    add_port(parser)
    parser.add_argument(
        "--duration", type=duration_s, metavar="TIME", help="such as 2h (default: until Ctrl-C)"
    )


def run(options: Namespace) -> None:
    from stepwatch.boards.pace import STEADY_HZ
    from stepwatch.workflows.record import record

    told = 0
    live = sys.stderr.isatty()

    def show(recording: Recording) -> None:
        nonlocal told
        for gap in recording.gaps[told:]:
            note(f"warning: {gap}".ljust(50 * live))
        told = len(recording.gaps)
        if live:
            print(f"  {counted(recording.rows, 'row')}; Ctrl-C stops", end="\r", file=sys.stderr)

    with interrupt_on_sigterm():
        recording = record(
            options.log, choose_port(options.port), duration_s=options.duration, progress=show
        )
    show(recording)
    for name in recording._silenced:
        note(
            f"warning: {name} read only 0, as some of an ESP32's pins do while Wi-Fi is on: "
            "if it was not at rest, take another pin"
        )
    missed = f", with {counted(recording.missed, 'reading')} missing" if recording.missed else ""
    say(f"Wrote {counted(recording.rows, 'row')} to {options.log}{missed}".ljust(50 * live))
    block = " --block 0.1s" if recording._rate_hz > STEADY_HZ else ""
    say(f"Next: stepwatch calibrate {shell_word(options.log)}{block}")
