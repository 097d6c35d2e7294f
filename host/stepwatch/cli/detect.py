"""Replay a log and list its alarms."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from stepwatch.cli.options import add_detector, add_log, paper_recipe, read_channels
from stepwatch.cli.output import note, print_json
from stepwatch.text import amount, counted, table


def add_arguments(parser: ArgumentParser) -> None:
    add_log(parser)
    add_detector(parser)
    parser.add_argument("--format", choices=("table", "jsonl"), default="table")


def run(options: Namespace) -> None:
    from stepwatch.workflows.detect import detect

    recipe = paper_recipe(options)
    findings = [found for channel in read_channels(options) for found in detect(channel, recipe)]
    findings.sort(key=lambda found: found.row)
    if options.format == "jsonl":
        for found in findings:
            print_json(asdict(found))
    elif findings:
        rows = [
            (f.channel, str(f.row), str(f.change_row), amount(f.shift, signed=True), f.time or "")
            for f in findings
        ]
        print(table(("channel", "alarm row", "change row", "shift", "time"), rows))
    note(counted(len(findings), "alarm"))
