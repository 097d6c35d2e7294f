"""Replay a log and list its alarms."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from stepwatch.cli import detector_choice
from stepwatch.cli.options import given
from stepwatch.cli.output import note, print_json
from stepwatch.files import refuse_to_overwrite
from stepwatch.text import amount, counted, levels, table

if TYPE_CHECKING:
    from stepwatch.workflows.detect import Finding

_HEADER = ("channel", "row", "event", "change row", "shift", "kind", "before", "after", "time")


def add_arguments(parser: ArgumentParser) -> None:
    detector_choice.add_arguments(parser)
    parser.add_argument("--format", choices=("table", "jsonl"), default="table")
    parser.add_argument("--plot", metavar="FILE", help="also draw a picture, as .png or .svg")


def run(options: Namespace) -> None:
    from stepwatch.pictures.saving import plot_kind, save_replay
    from stepwatch.survey.hindsight import with_hindsight
    from stepwatch.workflows.detect import detect_all

    if options.plot:
        plot_kind(options.plot)
        refuse_to_overwrite(options.log, options.plot)
    watched = detector_choice.chosen_detectors(options)
    hindsight = not given(options, ("sigma", "profile", "train"))
    findings = detect_all(watched, with_hindsight if hindsight else None)
    findings = [finding for finding in findings if finding.row > (options.train or 0)]
    if options.format == "jsonl":
        for finding in findings:
            print_json(vars(finding))
    elif findings:
        columns = 9 if any(finding.time for finding in findings) else 8
        print(table(_HEADER[:columns], [_cells(finding)[:columns] for finding in findings]))
    note(counted(sum(finding.event == "alarm" for finding in findings), "alarm"))
    if options.plot:
        save_replay(options.plot, watched, options.train or 0, hindsight=hindsight)
        note(f"wrote {options.plot}")


def _cells(finding: Finding) -> tuple[str, ...]:
    from stepwatch.channel import for_people

    shift = "" if finding.shift is None else amount(finding.shift, signed=True)
    event = finding.fault or finding.event
    change_row = str(finding.change_row or "")
    sides = ["", ""]
    if finding.before is not None and finding.after is not None:
        sides = levels(finding.before, finding.after)
    head = finding.channel, str(finding.row), event, change_row, shift, finding.kind or ""
    return *head, *sides, for_people(finding.time or "")
