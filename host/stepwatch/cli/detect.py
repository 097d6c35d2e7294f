"""Replay a log and list its alarms."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from stepwatch import against_words
from stepwatch.cli import detector_choice
from stepwatch.cli.options import add_against, given
from stepwatch.cli.output import note, print_json, say
from stepwatch.files import refuse_to_overwrite
from stepwatch.text import amount, counted, levels, table

if TYPE_CHECKING:
    from stepwatch.channel import Channel
    from stepwatch.detectors.mirror import Mirror
    from stepwatch.finding import Finding

_IF_ANY = ("time", "then")
_HEADER = ("channel", "row", "event", "change row", "shift", "kind", "before", "after", *_IF_ANY)


def add_arguments(parser: ArgumentParser) -> None:
    detector_choice.add_arguments(parser)
    add_against(parser)
    parser.add_argument("--format", choices=("table", "jsonl"), default="table")
    parser.add_argument("--plot", metavar="FILE", help="also draw a picture, as .png or .svg")


def run(options: Namespace) -> None:
    from stepwatch.companions.replay import replay
    from stepwatch.pictures.saving import plot_kind, save_replay
    from stepwatch.survey.hindsight import with_hindsight
    from stepwatch.workflows.detect import detect_all
    from stepwatch.workflows.outcomes import with_outcomes

    if options.plot:
        plot_kind(options.plot)
        refuse_to_overwrite(options.log, options.plot)
    watched, pairs = detector_choice.chosen_watches(options)
    hindsight = not given(options, ("sigma", "profile", "train"))
    reviews = [with_hindsight] * hindsight + [with_outcomes]
    if options.profile and options.format == "jsonl":
        reviews = [_unless_released]
    compared = replay(pairs, detect_all(watched, reviews))
    findings = [finding for finding in compared.findings if finding.row > (options.train or 0)]
    if options.format == "jsonl":
        for finding in findings:
            print_json(vars(finding))
    elif findings:
        columns = zip(_HEADER, *map(_cells, findings), strict=True)
        shown = (column for column in columns if column[0] not in _IF_ANY or any(column[1:]))
        header, *rows = zip(*shown, strict=True)
        print(table(header, rows))
    for finding in findings:
        if finding.channels:
            (note if options.format == "jsonl" else say)(_sentence(finding))
    note(counted(sum(finding.event == "alarm" for finding in findings), "alarm"))
    if options.plot:
        save_replay(
            options.plot, watched, options.train or 0, hindsight=hindsight, compared=compared
        )
        note(f"wrote {options.plot}")


def _unless_released(channel: Channel, detector: Mirror, found: list[Finding]) -> list[Finding]:
    """To a program, a profile from before the range gives the very numbers that it always did."""
    from stepwatch.workflows.outcomes import with_outcomes

    is_recent = {"range_readings", "recovers"} & detector._arguments[1].keys()
    return with_outcomes(channel, detector, found) if is_recent else found


def _sentence(found: Finding) -> str:
    said = against_words.pause(found.event, found.channels)
    if found.before is not None and found.after is not None:
        said = against_words.alarm(found.channels, found.before, found.after, found.shift or 0, "")
    return f"Row {found.row}: {found.channel} {said}"


def _cells(finding: Finding) -> tuple[str, ...]:
    from stepwatch.channel import for_people

    shift = "" if finding.shift is None else amount(finding.shift, signed=True)
    event = finding.fault or finding.event
    change_row = str(finding.change_row or "")
    sides = ["", ""]
    if finding.before is not None and finding.after is not None:
        sides = levels(finding.before, finding.after)
    then = ""
    if finding.back_to is not None:
        level = levels(finding.after or 0, finding.back_to)[1]
        then = f"came back to {level} at row {finding.back_row}"
    head = finding.channel, str(finding.row), event, change_row, shift, finding.kind or ""
    return *head, *sides, for_people(finding.time or ""), then
