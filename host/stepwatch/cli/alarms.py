"""List or export the events that `monitor` has stored."""

import csv
import sys
import time
from argparse import ArgumentParser, Namespace

from stepwatch.cli.options import add_database, duration_s
from stepwatch.cli.output import note, print_json
from stepwatch.text import counted, printable, spreadsheet_text, table


def add_arguments(parser: ArgumentParser) -> None:
    add_database(parser)
    parser.add_argument("--last", type=duration_s, metavar="TIME", help="only these, such as 7d")
    parser.add_argument("--format", choices=("table", "jsonl", "csv"), default="table")


def run(options: Namespace) -> None:
    from dataclasses import fields

    from stepwatch.link.clock import iso_time
    from stepwatch.monitoring.events import Event
    from stepwatch.monitoring.store import stored_events

    since = iso_time(time.time() - options.last) if options.last else ""
    events = list(stored_events(options.database, since=since))
    if options.format == "jsonl":
        for event in events:
            print_json(event.fields())
    elif options.format == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        columns = [
            column.name for column in fields(Event) if column.name not in ("alarm", "channels")
        ]
        writer.writerow(columns)
        for event in events:
            writer.writerow(
                printable(spreadsheet_text(cell)) if isinstance(cell, str) else cell
                for cell in map(vars(event).get, columns)
            )
    elif events:
        rows = [(e.time, e.board, e.channel or "", e.event, e.words()) for e in events]
        print(table(("time", "board", "channel", "event", ""), rows))
    note(counted(len(events), "event"))
