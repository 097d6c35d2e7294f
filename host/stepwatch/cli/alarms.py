"""List or export the events that `monitor` has stored."""

import csv
import sys
import time
from argparse import ArgumentParser, Namespace

from stepwatch.cli.options import add_database, duration_s
from stepwatch.cli.output import note, print_json
from stepwatch.text import counted, printable, spreadsheet_text, table
from stepwatch.times import in_full


def add_arguments(parser: ArgumentParser) -> None:
    add_database(parser)
    parser.add_argument("--last", type=duration_s, metavar="TIME", help="only these, such as 7d")
    parser.add_argument("--format", choices=("table", "jsonl", "csv"), default="table")


def run(options: Namespace) -> None:
    from dataclasses import fields

    from stepwatch.database.boards import status
    from stepwatch.database.events import Event
    from stepwatch.database.store import stored_events, told_apart
    from stepwatch.link.clock import iso_time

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
        events = list(told_apart(status(options.database), events))
        rows = [
            (str(e.number), in_full(e.time), e.event, f"{e.subject()} {e.words()}", e.remarks())
            for e in events
        ]
        print(table(("number", "time", "event", "", ""), rows))
    note(counted(len(events), "event"))
